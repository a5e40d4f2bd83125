"""The CSV files that a cataloguer opens in a spreadsheet: todo.csv to mark up, and changes.csv to read."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final, NamedTuple, TextIO

from resolver.errors import InvalidInput
from resolver.report.todo import Line, authority_page

COLUMNS: Final = (
    "code",
    "scheme",
    "value",
    "label",
    "authority_label",
    "reason",
    "suggestion",
    "suggestion_label",
    "works",
    "source_records",
    "link",
    "decision",
    "use",
    "applies_to",
    "other_suggestions",
    "field",
    "title",
)
"""`decision`, `use` and `applies_to` are left empty, for the cataloguer. New columns go last."""

RECORD_SEPARATOR: Final = "|"
ENCODING: Final = "utf-8-sig"
"""Excel reads UTF-8 only after a byte-order mark."""
LONGEST_CELL: Final = 32_000
"""Excel holds 32,767 characters, and spills the rest into a new row, with no guard."""

# Text that already starts with an apostrophe gets another, so that `unguard` is exact.
_NEEDS_GUARD = re.compile(r"\s*[=+\-@＝＋－＠]|['\t\r\n]")


def guard(text: str) -> str:
    """Keeps a spreadsheet from taking a cell for a formula."""
    return "'" + text if _NEEDS_GUARD.match(text) else text


def unguard(cell: str) -> str:
    """The text that `guard` was given."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell, 1) else cell


class TodoWriter:
    """Writes a row for each label of each task, since a decision can depend on the label."""

    def __init__(self, file: TextIO) -> None:
        self._rows = csv.writer(file)
        self._rows.writerow(COLUMNS)

    def write(self, line: Line) -> None:
        finding = line.finding
        scheme, value = finding.identifier
        best, others = next(iter(finding.proposals), None), finding.proposals[1:]
        cells = (
            finding.code,
            scheme,
            value,
            finding.label,
            finding.authority_label,
            finding.message,
            f"{best.scheme}:{best.value}" if best else "",
            best.label if best else "",
            str(line.reach.works),
            _source_records(line),
            authority_page(value),
            *("", "", ""),
            " | ".join(f"{each.scheme}:{each.value} {each.label}" for each in others),
            line.records[0][1] if line.records else "",
            line.title,
        )
        self._rows.writerow([guard(cell[:LONGEST_CELL]) if cell else "" for cell in cells])


def _source_records(line: Line) -> str:
    cell = RECORD_SEPARATOR.join([work for work, _ in line.records])
    return cell if len(cell) <= LONGEST_CELL else cell[:LONGEST_CELL].rpartition(RECORD_SEPARATOR)[0]


class Change(NamedTuple):
    """A field that `resolver correct` changed."""

    record: str
    title: str
    tag: str
    code: str
    """The codes of the findings that changed the field, with a space between them."""
    before: str
    """Empty for a field that was added."""
    after: str
    """Empty for a field that was dropped."""


HEADER: Final = (",".join(Change._fields) + "\r\n").encode(ENCODING)


def change_rows(changes: Iterable[Change]) -> bytes:
    """Rows to follow HEADER. No cell can be taken for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([guard(cell[:LONGEST_CELL]) for cell in change] for change in changes)
    return text.getvalue().encode(errors="replace")


def read_changes(path: Path) -> Iterator[Change]:
    with open(path, encoding=ENCODING, errors="replace", newline="") as file:
        rows = csv.reader(file)
        try:
            next(rows, None)
            for row in rows:
                yield Change._make(map(unguard, row))
        except (csv.Error, TypeError) as error:
            raise InvalidInput(f"{path}: line {rows.line_num} is not a change: {error}") from None
