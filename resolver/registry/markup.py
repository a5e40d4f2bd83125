"""Reads the decisions that a cataloguer has written into the report's CSV."""

import re
from pathlib import Path
from typing import Final, NamedTuple

from resolver.authorities.holdings import Override
from resolver.files import open_inputs
from resolver.files.tables import read_rows
from resolver.registry.errors import InvalidRequest, Problem, ValidationFailed
from resolver.registry.ledger import Ledger
from resolver.registry.overrides import decide, outcome, target
from resolver.report.todo_csv import COLUMNS, RECORD_SEPARATOR, unguard

_REQUIRED: Final = ("scheme", "value", "label", "decision")
_MARKS: Final = ("decision", "use", "applies_to")

# Excel writes 200600525912 as 2.00601E+11, and in a legacy code page it writes Łódź as ?ód?.
_ROUNDED: Final = re.compile(r"\d[.,]\d+E\+\d\d")
_LOST_LETTER: Final = re.compile(r"\?\?|\?[^\W\d]")


class MarkedRow(NamedTuple):
    place: str
    cells: dict[str, str]
    fault: str | None


def read_marked(source: str | Path, encoding: str | None) -> list[MarkedRow]:
    """The rows that have a mark on them, or that are too damaged to tell."""
    marked = []
    for file in open_inputs(source):
        is_legacy = bool(encoding) and not file.marked_unicode
        for row in read_rows(file, _REQUIRED, encoding):
            cells = {name: unguard(row.cells.get(name, "")) for name in COLUMNS}
            if row.fault or any(cells[name] for name in _MARKS):
                fault = row.fault or _damage(cells, is_legacy)
                marked.append(MarkedRow(f"{file.name}: row {row.line}", cells, fault))
    return marked


def _damage(cells: dict[str, str], is_legacy: bool) -> str | None:
    if _ROUNDED.fullmatch(cells["value"]):
        return f"the spreadsheet has rounded the value to {cells['value']}: open that column as text"
    if is_legacy and _LOST_LETTER.search(cells["label"]):
        return f"the label {cells['label']!r} lost letters when it was saved: save the file as CSV UTF-8"
    return None


def decisions(ledger: Ledger, rows: list[MarkedRow]) -> list[Override]:
    """Raises ValidationFailed with every bad row."""
    problems = []
    first: dict[object, tuple[Override, str]] = {}
    for row in rows:
        try:
            for override in _overrides(ledger, row):
                earlier, place = first.setdefault(target(override), (override, row.place))
                if outcome(earlier) != outcome(override):
                    raise InvalidRequest(f"its decision on {override.value!r} contradicts {place}")
        except InvalidRequest as error:
            problems.append(Problem(row.place, error.args[0]))
    if problems:
        raise ValidationFailed(problems)
    return [override for override, _ in first.values()]


def _overrides(ledger: Ledger, row: MarkedRow) -> list[Override]:
    cells = row.cells
    action = cells["decision"].lower()
    if row.fault:
        raise InvalidRequest(row.fault)
    if not action:
        raise InvalidRequest("it is marked, but its decision is empty: write use, demote or accept")
    if not cells["scheme"]:
        raise InvalidRequest("it has no identifier to decide on")
    use = cells["use"] or (cells["suggestion"] if action == "use" else None)
    return [
        decide(ledger, cells["scheme"], cells["value"], action, use, label, work)
        for label, work in _reach(cells)
    ]


def _reach(cells: dict[str, str]) -> list[tuple[str | None, str | None]]:
    """The label and the Work of each override that a row makes. None stands for any."""
    applies_to = cells["applies_to"]
    match applies_to.lower():
        case "" | "label":
            return [(cells["label"], None)]
        case "identifier":
            return [(None, None)]
        case "work" | "works":
            works = _names(cells["source_records"])
            if not works or (cells["works"].isdecimal() and len(works) < int(cells["works"])):
                raise InvalidRequest("source_records does not list all its Works: name them in applies_to")
        case _:
            works = _names(applies_to)
            if "/" not in applies_to:
                raise InvalidRequest(f"applies_to is {applies_to!r}, not label, identifier, works or a Work")
    return [(cells["label"], work) for work in works]


def _names(cell: str) -> list[str]:
    return [name.strip() for name in cell.split(RECORD_SEPARATOR) if name.strip()]
