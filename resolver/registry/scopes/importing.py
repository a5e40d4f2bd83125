"""Reads files into one subtree, and saves it once it is known to be sound."""

from collections.abc import Iterable
from pathlib import Path
from typing import Final

from msgspec import Struct

from resolver.errors import InvalidInput
from resolver.files import open_inputs
from resolver.files.tables import has_columns
from resolver.files.xml import is_xml
from resolver.registry.entry import Kind
from resolver.registry.errors import Problem
from resolver.registry.ledger import Ledger
from resolver.registry.scopes import vocabulary
from resolver.registry.scopes.ead import read_ead
from resolver.registry.scopes.items import Change, Item, Subtree
from resolver.registry.scopes.works import Placed, add_works, read_works

ARCHIVE_SCOPE: Final = "archive"
"""The first part of the LocalID of everything but concepts."""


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
                elif has_columns(file, vocabulary.COLUMNS):
                    vocabulary.read_vocabulary(file, subtree, encoding)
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
