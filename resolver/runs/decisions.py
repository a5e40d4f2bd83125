"""A run's --decisions: reading them, and telling of those that applied to no heading."""

import shutil
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Final

from resolver.authorities.holdings import Override
from resolver.runs.display import say
from resolver.runs.folder import SUMMARY, TODO
from resolver.runs.plan import RunSettings
from resolver.runs.preparing import asking
from resolver.stores.protocol import StoreSettings
from transformers_contract.schemes import LABEL_DERIVED

_MOST_NAMED: Final = 10


def decisions_in(file: Path | None, store: StoreSettings, settings: RunSettings) -> list[Override]:
    """Reads --decisions. If that is the very todo.csv that this run will replace, a copy is kept."""
    if file is None:
        return []
    from resolver.report.decisions import read_decisions

    out, copies = settings.out, []
    if out and file.resolve() == (out / TODO).resolve():
        names = (out / f"decisions-{number}.csv" for number in count(1))
        copies = [*takewhile(Path.exists, names)]
        if settings.resume and copies:
            file = copies[-1]
    decisions = asking(store, partial(read_decisions, file))
    if not decisions:
        say(f"Warning: {file} holds no decisions. Was it saved after it was filled in?")
    elif out and settings.overwrite and not settings.dry_run and file.resolve() == (out / TODO).resolve():
        kept = shutil.copy(file, out / f"decisions-{len(copies) + 1}.csv")
        say(f"This run replaces {file}, so your decisions are kept as {kept}.")
    return decisions


def unapplied(decisions: Sequence[Override], applied: Container[int]) -> list[dict[str, str | None]]:
    """For the summary, in the file's order. `applied` holds positions."""
    return [
        {
            "decision": each.action,
            "value": None if each.scheme == LABEL_DERIVED else each.value,
            "label": each.label,
            "record": each.work,
        }
        for position, each in enumerate(decisions)
        if position not in applied
    ]


def unapplied_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """This is not among the summary's warnings, since it leaves no heading unchecked."""
    decisions = summary.get("unappliedDecisions", ())
    if decisions:
        yield (
            f"Warning: {len(decisions):,} of the {summary['decisions']:,} decisions applied to no heading. "
            "Unless the headings are mended already, or are in other records, check these rows:"
        )
    for each in decisions[:_MOST_NAMED]:
        cells = [f"{name} {each[name]!r}" for name in ("value", "label", "record") if each[name]]
        yield f"  {each['decision']}: {', '.join(cells)}"
    if len(decisions) > _MOST_NAMED:
        yield f"  and {len(decisions) - _MOST_NAMED:,} more, which {SUMMARY} lists"
