"""The scorecard's tables, in Markdown, and the rows behind its misses."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from benchmarks.scorecard.checks import Trial
from benchmarks.scorecard.constituents import Constituent
from benchmarks.scorecard.headings import Heading


def checks(
    headings: Counter[Heading], real: Sequence[Trial], planted: Mapping[str, Sequence[Trial]]
) -> Iterator[str]:
    yield from _header("Measure", "Of", "Resolver", "Existence only", "Equal labels")
    yield _alarms("False alarms, by heading", real)
    yield _alarms("False alarms, by use", [each for each in real for _ in range(headings[each.heading])])
    yield _alarms("Random wrong identifiers caught", planted["random"])
    yield _alarms("Near twins caught", planted["twin"])
    distinct = [each for each in planted["twin"] if each.label != each.right_label]
    yield _alarms("Near twins caught, less those with the very same label", distinct)
    total, right = len(planted["mistyped"]), sum(map(_is_put_right, planted["mistyped"]))
    yield _row("Mistyped: repaired, or first suggestion right", f"{total:,}", _share(right, total), "", "")


def by_source(sources: Mapping[str, Counter[Heading]], real: Sequence[Trial]) -> Iterator[str]:
    trials = {name: [each for each in real if each.heading in headings] for name, headings in sources.items()}
    return alarms("False alarms in", trials)


def alarms(title: str, trials: Mapping[str, Sequence[Trial]]) -> Iterator[str]:
    yield from _header(title, "Of", "Resolver", "Existence only", "Equal labels")
    yield from (_alarms(name, each) for name, each in trials.items())


def shares(title: str, counts: Mapping[str, tuple[int, int]]) -> Iterator[str]:
    """Each row has a count, and the total that it is a share of."""
    yield from _header(title, "Of", "Resolver")
    yield from (_row(name, f"{total:,}", _share(count, total)) for name, (count, total) in counts.items())


def constituents(standards: Mapping[str, Sequence[Constituent]]) -> Iterator[str]:
    yield from _header("Constituents, against", "Expected", "Given", "Precision", "Recall")
    for name, parts in standards.items():
        expected, given = sum(bool(each.expected) for each in parts), sum(bool(each.given) for each in parts)
        right = sum(each.given == each.expected for each in parts if each.given)
        yield _row(name, f"{expected:,}", f"{given:,}", _share(right, given), _share(right, expected))


def reasons(counts: Counter[str]) -> Iterator[str]:
    yield from _header("Found by label, beside LC's URI", "Components")
    yield from (_row(reason[0].upper() + reason[1:], f"{count:,}") for reason, count in counts.most_common())


def misses(real: Iterable[Trial], planted: Mapping[str, Sequence[Trial]]) -> Iterator[str]:
    yield from (_trial("false alarm", each) for each in real if each.warnings)
    for name in ("random", "twin"):
        yield from (_trial(f"{name} missed", each) for each in planted[name] if not each.warnings)
    yield from (_trial("not put right", each) for each in planted["mistyped"] if not _is_put_right(each))


def differences(parts: Iterable[Constituent]) -> Iterator[str]:
    for heading, label, expected, given in parts:
        if expected != given:
            yield f"constituent: {label} in {heading.value} {heading.label}: {given}, not {expected}"


def _is_put_right(trial: Trial) -> bool:
    return trial.suggestion == trial.right


def _trial(what: str, trial: Trial) -> str:
    heading, right, warnings, suggestion, label, _ = trial
    return f"{what}: {heading.label!r} ({right}) with {heading.value} {label!r} {warnings} -> {suggestion}"


def _alarms(name: str, trials: Sequence[Trial]) -> str:
    raised = [each.alarms() for each in trials]
    counts = (sum(each[method] for each in raised) for method in range(3))
    return _row(name, f"{len(trials):,}", *(_share(count, len(trials)) for count in counts))


def _share(count: int, total: int) -> str:
    return f"{count / total:.2%} ({count:,})" if total else "-"


def _header(*names: str) -> list[str]:
    return [_row(*names), "|---" + "|--:" * (len(names) - 1) + "|"]


def _row(*cells: str) -> str:
    return "| " + " | ".join(cells) + " |"
