"""What the minter will see: distinct concepts before and after, and redirects.csv."""

import csv
import io
import sqlite3
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final

from msgspec.structs import astuple

from resolver.errors import InvalidInput
from resolver.files import open_inputs
from resolver.files.exact_json import decode, encode
from resolver.report.csv_files import guard, unguard
from resolver.rules.heading import Concept
from resolver.rules.predecessors import Predecessors, Redirect, identity_of
from resolver.works.outcome import Move

COLUMNS: Final = ("old_scheme", "old_value", "old_type", "new_scheme", "new_value", "new_type", "sole")
FILE: Final = "redirects.csv"
TABLE, TABLE_COLUMNS = "moves", "old BLOB, new BLOB, detail BLOB"

Row = tuple[bytes, bytes | None, bytes | None]
"""The minter's identity for the old concept and for the new. If they differ, the whole move and its count."""


def rows_of(moves: Mapping[Move, int], merged: bool) -> list[Row]:
    rows: list[Row] = []
    for (old, new), uses in moves.items():
        before = _identity(old, merged)
        if new == old:
            rows.append((before, before, None))
        elif new and new.value:
            after = _identity(new, merged)
            rows.append(
                (before, after, None if after == before else encode((*astuple(old), *astuple(new), uses)))
            )
        else:
            rows.append((before, None, None))
    return rows


def _identity(concept: Concept, merged: bool) -> bytes:
    return encode(identity_of(concept, merged))


def migrate(database: sqlite3.Connection, merged: bool) -> None:
    """The rows of a version 1 checkpoint kept types distinct, and redirected an ID to itself."""

    def identity(text: bytes | None) -> bytes | None:
        if text is None:
            return None
        value, scheme, concept_type = decode(text)
        return _identity(Concept(scheme, value, concept_type), merged)

    database.create_function("identity", 1, identity)
    database.execute("UPDATE moves SET old = identity(old), new = identity(new)")
    database.execute("UPDATE moves SET detail = NULL WHERE old = new")


def write(
    database: sqlite3.Connection, path: Path, merged: bool, predecessors: Predecessors | None
) -> dict[str, Any]:
    """One line for each old source identifier and a new one that it became. Returns the summary's keys.

    The lines for one new identifier stand together, with the most used first.
    """
    [after] = database.execute(
        "SELECT count(*) FROM (SELECT 1 FROM moves WHERE new NOT NULL GROUP BY new)"
    ).fetchone()
    grouped = database.execute(
        "SELECT min(new) = max(new), group_concat(detail, char(10)) FROM moves GROUP BY old ORDER BY old"
    )
    before, counted = 0, []
    for sole, details in grouped:
        before += 1
        if details:
            counted += [(Redirect(old, new, sole), uses) for old, new, uses in _distinct(details, merged)]
    counted.sort(key=lambda each: (_identity(each[0].new, merged), -each[1]))
    redirects = [redirect for redirect, _ in counted]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for old, new, is_sole in redirects:
            cells = [guard(cell or "") for cell in (*astuple(old), *astuple(new))]
            writer.writerow([*cells, "yes" if is_sole else "no"])
    keys: dict[str, Any] = {"concepts": {"before": before, "after": after}, "redirects": len(redirects)}
    if predecessors:
        kept = _count_kept(database, redirects, predecessors)
        keys["publicIds"] = {"kept": kept, "needRedirect": len(redirects) - kept}
    return keys


def _count_kept(database: sqlite3.Connection, redirects: list[Redirect], predecessors: Predecessors) -> int:
    merged = predecessors.merged
    inheriting = {
        _identity(new, merged)
        for old, new, _ in redirects
        if (chosen := predecessors.of(new)) and identity_of(chosen, merged) == identity_of(old, merged)
    }
    # An identifier that the catalogue had already has its own public ID, and inherits none.
    inheriting.difference_update(old for [old] in database.execute("SELECT old FROM moves"))
    return len(inheriting)


def _distinct(details: str, merged: bool) -> Iterator[tuple[Concept, Concept, int]]:
    """Where types are merged, moves that differ only in type are one redirect."""
    first: dict[object, tuple[Concept, Concept]] = {}
    uses: Counter[object] = Counter()
    for line, times in sorted(Counter(details.split("\n")).items()):
        cells = decode(line)
        old, new = Concept(*cells[:3]), Concept(*cells[3:6])
        key = (new.scheme, new.value) if merged else (old, new)
        first.setdefault(key, (old, new))
        uses[key] += times * (cells[6] if len(cells) > 6 else 1)  # Checkpoints before version 3 had no count.
    return ((old, new, uses[key]) for key, (old, new) in first.items())


def read_predecessors(path: Path, merged: bool) -> Predecessors:
    """From the redirects.csv of an earlier run. Raises InvalidInput."""
    redirects: list[Redirect] = []
    for file in open_inputs(path):
        try:
            text = file.stream.read().decode("utf-8-sig")
        except UnicodeDecodeError as error:
            raise InvalidInput(f"{file.name}: byte {error.start + 1:,} is not UTF-8") from None
        # Cells are not trimmed, since the minter knows an old value by its exact text.
        rows = csv.DictReader(io.StringIO(text, newline=""), strict=True)
        try:
            if missing := [name for name in COLUMNS if name not in (rows.fieldnames or ())]:
                raise InvalidInput(f"{file.name}: is not a replay's {FILE}: it has no column {missing[0]}")
            redirects += map(_redirect, rows)
        except (csv.Error, ValueError) as error:
            raise InvalidInput(f"{file.name}: line {rows.line_num}: {error}") from None
    return Predecessors.among(redirects, merged)


def _redirect(row: Mapping[str, str | None]) -> Redirect:
    if None in row or None in row.values():
        raise ValueError("it has another number of cells than the header")
    cells = {name: unguard(cell or "") for name, cell in row.items()}
    sole = cells["sole"].strip().lower()
    if sole not in ("yes", "no"):
        raise ValueError(f"sole is {cells['sole']!r}, and not yes or no")
    old, new = (
        Concept(cells[f"{side}_scheme"], cells[f"{side}_value"], cells[f"{side}_type"] or None)
        for side in ("old", "new")
    )
    if not (old.scheme and new.scheme and new.value):
        raise ValueError("it lacks a scheme or the new value")
    return Redirect(old, new, sole == "yes")
