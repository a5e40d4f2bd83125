"""changes.csv: each field that `resolver correct` changed, before and after."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final, NamedTuple

from resolver.errors import InvalidInput
from resolver.report.todo_csv import ENCODING, LONGEST_CELL, guard, unguard


class Change(NamedTuple):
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
