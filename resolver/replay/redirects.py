"""What the minter will see: distinct concepts before and after, and redirects.csv."""

import csv
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Final

from msgspec.structs import astuple

from resolver.files.exact_json import decode, encode
from resolver.report.todo_csv import guard
from resolver.works.outcome import Move

COLUMNS: Final = ("old_scheme", "old_value", "old_type", "new_scheme", "new_value", "new_type", "sole")
FILE: Final = "redirects.csv"
TABLE, TABLE_COLUMNS = "moves", "old BLOB, new BLOB, detail BLOB"

Row = tuple[bytes, bytes | None, bytes | None]
"""The minter's identity for the old concept and for the new, and the whole move if they differ."""


def rows_of(moves: Iterable[Move], merged: bool) -> list[Row]:
    """`merged`: the minter gives one ID to a scheme and value, whatever its type."""
    rows: list[Row] = []
    for old, new in moves:
        before = _identity(old.value, old.scheme, old.type, merged)
        if new == old:
            rows.append((before, before, None))
        elif new and new.value:
            after = _identity(new.value, new.scheme, new.type, merged)
            rows.append((before, after, None if after == before else encode(astuple(old) + astuple(new))))
        else:
            rows.append((before, None, None))
    return rows


def _identity(value: str, scheme: str, concept_type: str | None, merged: bool) -> bytes:
    # Even a minter that keeps types distinct gives a Genre and a Concept one ID.
    return encode((value, scheme, "Concept" if merged or concept_type == "Genre" else concept_type))


def migrate(database: sqlite3.Connection, merged: bool) -> None:
    """The rows of a version 1 checkpoint kept types distinct, and redirected an ID to itself."""

    def identity(text: bytes | None) -> bytes | None:
        if text is None:
            return None
        value, scheme, concept_type = decode(text)
        return _identity(value, scheme, concept_type, merged)

    database.create_function("identity", 1, identity)
    database.execute("UPDATE moves SET old = identity(old), new = identity(new)")
    database.execute("UPDATE moves SET detail = NULL WHERE old = new")


def write(database: sqlite3.Connection, path: Path, merged: bool) -> dict[str, Any]:
    """One line for each old source identifier and a new one that it became. Returns the summary's keys.

    `sole` is `yes` when every use of the old one went to that new one, so that a redirect is safe.
    """
    before = redirects = 0
    [after] = database.execute(
        "SELECT count(*) FROM (SELECT 1 FROM moves WHERE new NOT NULL GROUP BY new)"
    ).fetchone()
    grouped = database.execute(
        "SELECT min(new) = max(new), group_concat(detail, char(10)) FROM moves GROUP BY old ORDER BY old"
    )
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for sole, details in grouped:
            before += 1
            for cells in _distinct(details, merged) if details else ():
                writer.writerow([*[guard(cell or "") for cell in cells], "yes" if sole else "no"])
                redirects += 1
    return {"concepts": {"before": before, "after": after}, "redirects": redirects}


def _distinct(details: str, merged: bool) -> Iterator[Sequence[str | None]]:
    """Where types are merged, moves that differ only in type are one redirect."""
    seen = set()
    for cells in map(decode, sorted(set(details.split("\n")))):
        if not merged or (cells[3], cells[4]) not in seen:
            seen.add((cells[3], cells[4]))
            yield cells
