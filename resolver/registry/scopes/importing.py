"""Reads files into one subtree, compares it with what is registered, and saves it once it is sound."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Final

from msgspec import Struct

from resolver.errors import InvalidInput
from resolver.files import Input, open_inputs
from resolver.files.tables import has_columns, read_rows
from resolver.files.xml import is_xml
from resolver.registry.errors import InvalidRequest, Problem
from resolver.registry.ledger import Kind, Ledger
from resolver.registry.scopes.ead import read_ead
from resolver.registry.scopes.items import Change, Item, Subtree
from resolver.registry.scopes.works import Placed, add_works, read_works
from resolver.report.deciding import local_scheme_fault

ARCHIVE_SCOPE: Final = "archive"
"""The first part of the LocalID of everything but concepts."""

_VOCABULARY_COLUMNS: Final = ("id", "label")


class ImportedItem(Struct, frozen=True):
    guid: str
    kind: Kind
    label: str
    place: str
    change: Change


class Imported(Struct, frozen=True):
    items: list[ImportedItem]
    skipped: int
    """Works that are in no archive, and unnumbered units that were passed over."""


def read(
    sources: Iterable[str | Path], subtree: Subtree, skip_unnumbered: bool, encoding: str | None
) -> None:
    works: list[Placed] = []
    for source in sources:
        for file in open_inputs(source):
            try:
                if is_xml(file):
                    read_ead(file, subtree, skip_unnumbered)
                elif file.head.lstrip().startswith((b"{", b"[")):
                    works += read_works(file, subtree)
                elif has_columns(file, _VOCABULARY_COLUMNS):
                    read_vocabulary(file, subtree, encoding)
                else:
                    raise InvalidInput("is not EAD, Works in JSON, or a table with the columns id and label")
            except InvalidInput as error:
                subtree.problems.append(Problem(file.name, str(error).removeprefix(f"{file.name}: ")))
    add_works(works, subtree)


def save(subtree: Subtree, broader: dict[Item, list[Item | int]], ledger: Ledger) -> None:
    for item in subtree.items:
        if item.object_id is None:
            scope = subtree.under[0] if item.kind == "concept" else ARCHIVE_SCOPE
            parent = item.parent.object_id if item.parent else None
            identifier = item.guid.rpartition(".")[2] if item.kind == "description" else item.identifier
            item.object_id = ledger.add_object(scope, item.kind, parent, identifier or None, item.source)
            ledger.add_revision(item.object_id, 1, item.guid, item.label, item.type, item.variants)
        elif item.kind == "unit":
            ledger.database.execute(
                "UPDATE objects SET kind = 'unit', source = coalesce(?, source) WHERE id = ?",
                (item.source, item.object_id),
            )
        if item.change == "retitled":
            ledger.database.execute("UPDATE revisions SET label = ? WHERE guid = ?", (item.label, item.guid))
    for item in subtree.dropped:
        if item.change == "removed":
            ledger.delete(ledger.get(item.guid))
    ledger.database.executemany(
        "INSERT OR IGNORE INTO broader VALUES (?, ?)",
        (
            (item.object_id, parent.object_id if isinstance(parent, Item) else parent)
            for item, parents in broader.items()
            for parent in parents
        ),
    )


def summarise(subtree: Subtree) -> Imported:
    # A file's name need not be valid Unicode, and JSON must be.
    items = [
        ImportedItem(
            item.guid, item.kind, item.label, item.place.encode(errors="replace").decode(), item.change
        )
        for item in (*subtree.items, *subtree.dropped)
    ]
    return Imported(items, subtree.skipped)


def read_vocabulary(file: Input, subtree: Subtree, encoding: str | None) -> None:
    """It has the authority table's columns, and `broader`."""
    if len(subtree.under) != 1:
        raise InvalidRequest(f"{file.name}: a vocabulary has one scope: give its name with one --under")
    if fault := local_scheme_fault(subtree.under[0]):
        raise InvalidRequest(fault)
    for line, cells, fault in read_rows(file, _VOCABULARY_COLUMNS, encoding):
        place = f"{file.name}: row {line}"
        if cells.get("status", "").lower() == "deprecated" or cells.get("replaced_by"):
            fault = "it is deprecated: import it as current, then update or delete its GUID"
        if fault:
            subtree.problems.append(Problem(place, fault))
        concept = Item(
            "concept",
            place,
            cells["label"],
            cells["id"],
            type=cells.get("type") or None,
            variants=_listed(cells.get("variants", "")),
            broader=_listed(cells.get("broader", "")),
        )
        subtree.add(concept)


def _listed(cell: str) -> list[str]:
    return [each.strip() for each in cell.split("|") if each.strip()]


def compare(subtree: Subtree, ledger: Ledger) -> None:
    """Says how each registered item changes, and lists those that an update's files no longer have."""
    children: defaultdict[Item | None, list[Item]] = defaultdict(list)
    for item in subtree.items:
        children[item.parent].append(item)
    for item in subtree.items:
        if item.object_id is not None:
            is_same = item.kind == "scope" or ledger.get(item.guid)["label"] == item.label
            item.change = "kept" if is_same else "retitled"
            if item.kind == "unit" and subtree.update:
                subtree.dropped += _match_children(item, children[item], ledger)


def _match_children(unit: Item, children: list[Item], ledger: Ledger) -> list[Item]:
    """Gives each unchanged date the UUID that it has, and returns the registered children left over."""
    named = {child.object_id for child in children}
    dates = [child for child in children if child.kind == "date"]
    dropped = []
    for row in ledger.database.execute("SELECT * FROM live WHERE parent = ? ORDER BY id", [unit.object_id]):
        if row["id"] in named:
            continue
        is_date = row["kind"] == "date"
        if is_date and (same := next((date for date in dates if date.label == row["label"]), None)):
            same.guid, same.object_id = row["guid"], row["id"]
            dates.remove(same)
        else:
            # A deleted GUID can never come back, so only a date, whose GUID is random, goes unasked.
            dropped.append(Item(row["kind"], unit.place, row["label"], guid=row["guid"]))
            dropped[-1].change = "removed" if is_date else "missing"
    return dropped
