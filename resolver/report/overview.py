"""The top of a run's report: what was read, when, against which data, and how much of it was checked."""

from datetime import date
from typing import Any

from resolver import identifiers
from resolver.report.coverage import Summary, remedies, shares, store_argument, vocabulary_title

MOST_INPUTS = 5


def record_noun(summary: Summary) -> str:
    return "record" if summary.get("format") == "marc" else "Work"


def overview(summary: Summary, has_warnings: bool) -> dict[str, Any]:
    return {
        "facts": [(name, text) for name, text in _facts(summary).items() if text],
        "figures": _figures(summary),
        "shares": [each._asdict() for each in shares(summary)],
        "remedies": remedies(summary),
        "cautions": summary.get("warnings", ()),
        "conclusion": None if has_warnings else _conclusion(summary),
        "store": store_argument(summary),
        "schemes": [each.scheme for each in map(identifiers.vocabulary_of_family, _held(summary)) if each],
    }


def _conclusion(summary: Summary) -> dict[str, Any]:
    """For a run with no warnings. It is an all-clear only if nothing at all was left out."""
    noun = record_noun(summary)
    coverage = summary.get("coverage") or {}
    total = coverage.get("total", 0)
    covered = coverage.get("checked", 0) + coverage.get("linked", 0)
    if not summary.get("read"):
        text = f"No {noun}s were read, so nothing was checked. Is the input the right one?"
    elif not covered:
        text = "No heading was checked, so this report cannot say whether any needs mending."
    elif covered < total:
        text = f"There are no warnings, but {total - covered:,} of the {total:,} headings were not checked."
    elif any(map(summary.get, ("unchecked", "skipped", "rejected", "warnings"))):
        text = (
            "There are no warnings on the headings that were checked, but the run did not check everything."
        )
    else:
        return {"text": "Nothing to mend: every heading was checked, and none has a warning.", "clear": True}
    return {"text": text, "clear": False}


def _figures(summary: Summary) -> list[tuple[str, int]]:
    figures = [(f"{record_noun(summary)}s read", summary.get("read", 0))]
    # Replay changes nearly every Work, if only to respell an identifier, so its count would mislead.
    if summary.get("command") == "correct":
        figures.append(("changed", summary.get("changed", 0)))
    occasional = {"rejected": summary.get("rejected"), "not selected": summary.get("skipped")}
    occasional |= {f"{kind}, passed over": count for kind, count in summary.get("passedOver", {}).items()}
    return figures + [(name, count) for name, count in occasional.items() if count]


def _facts(summary: Summary) -> dict[str, str]:
    inputs = list(summary.get("inputs", ()))
    if len(inputs) > MOST_INPUTS:
        inputs[MOST_INPUTS - 1 :] = [f"and {len(inputs) - MOST_INPUTS + 1:,} more"]
    run = ""
    if started := summary.get("startedAt"):
        run = _day(date.fromisoformat(started))
    if decisions := summary.get("decisions"):
        run += f", with {decisions:,} decision{'s' * (decisions != 1)} from a file"
        if unapplied := len(summary.get("unappliedDecisions", ())):
            run += f", of which {unapplied:,} applied to no heading"
    return {"Input": ", ".join(inputs), "Run": run, "Authority data": _authority_dates(summary)}


def _authority_dates(summary: Summary) -> str:
    """MeSH is three families, and is named once, with its oldest date."""
    by_title: dict[str, list[Any]] = {}
    for name, family in _held(summary).items():
        by_title.setdefault(vocabulary_title(name), []).append(family)
    by_day: dict[str, list[str]] = {}
    for title, families in by_title.items():
        is_part = not all(each["complete"] for each in families)
        day = min(each["date"] or "" for each in families)
        by_day.setdefault(day, []).append(title + " (in part)" * is_part)
    return "; ".join(
        f"{', '.join(titles)}, " + (f"loaded {_day(date.fromisoformat(day))}" if day else "of unknown date")
        for day, titles in sorted(by_day.items())
    )


def _held(summary: Summary) -> dict[str, Any]:
    return {name: each for name, each in summary.get("authorities", {}).items() if each["records"]}


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
