"""What the minter will see: distinct concepts before and after, and redirects.csv."""

import csv
import sqlite3
from collections.abc import Iterable
from pathlib import Path

from msgspec import Struct
from msgspec.structs import astuple

from resolver.files.exact_json import decode, encode
from resolver.report.todo_csv import guard
from resolver.rules.heading import Concept
from resolver.works.outcome import Move

COLUMNS = ("old_scheme", "old_value", "old_type", "new_scheme", "new_value", "new_type", "sole")
FILE = "redirects.csv"
TABLE, TABLE_COLUMNS = "moves", "old BLOB, new BLOB, detail BLOB"

Row = tuple[bytes, bytes | None, bytes | None]
"""The minter's identity for the old concept and for the new, and the whole move if they differ at all."""


def rows_of(moves: Iterable[Move]) -> list[Row]:
    rows: list[Row] = []
    for old, new in moves:
        identity = _identity(old)
        if new == old:
            rows.append((identity, identity, None))
        elif new and new.value:
            rows.append((identity, _identity(new), encode(astuple(old) + astuple(new))))
        else:
            rows.append((identity, None, None))
    return rows


def _identity(concept: Concept) -> bytes:
    # The minter gives a Genre and a Concept one ID.
    return encode((concept.value, concept.scheme, "Concept" if concept.type == "Genre" else concept.type))


class Concepts(Struct):
    """What the minter would make pages for, without the resolver and with it."""

    before: int = 0
    after: int = 0
    redirects: int = 0


def write(database: sqlite3.Connection, path: Path) -> Concepts:
    """One line for each old source identifier and a new one that it became.

    `sole` is `yes` when every use of the old one went to that new one, so that a redirect is safe.
    """
    concepts = Concepts()
    [concepts.after] = database.execute(
        "SELECT count(*) FROM (SELECT 1 FROM moves WHERE new NOT NULL GROUP BY new)"
    ).fetchone()
    grouped = database.execute(
        "SELECT min(new) = max(new), group_concat(detail, char(10)) FROM moves GROUP BY old ORDER BY old"
    )
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for sole, details in grouped:
            concepts.before += 1
            for detail in sorted(set(details.split("\n"))) if details else ():
                writer.writerow([*[guard(cell or "") for cell in decode(detail)], "yes" if sole else "no"])
                concepts.redirects += 1
    return concepts
