"""Moves a unit, and finds and regenerates the IDs that a move leaves stale."""

from collections import defaultdict
from sqlite3 import Row

from msgspec import Struct

from resolver.registry.entry import LEVELS
from resolver.registry.errors import InvalidRequest, Problem, ValidationFailed
from resolver.registry.ledger import Ledger, why_taken
from resolver.registry.scopes.ids import child_id, global_id


class StaleId(Struct, frozen=True):
    guid: str
    expected: str
    conflict: str | None
    """Why it cannot be given the expected ID."""


def move(ledger: Ledger, guid: str, to: str | None, identifier: str | None) -> None:
    """Changes a unit's parent or its local identifier. Its GUID stays until it is regenerated."""
    unit = _level(ledger, guid)
    parent = ledger.live(unit["parent"]) if to is None else _level(ledger, to)
    identifier = unit["identifier"] if identifier is None else identifier

    path = [identifier]
    ancestor = parent
    while ancestor:
        if ancestor["id"] == unit["id"]:
            raise InvalidRequest(f"{guid!r} cannot be moved inside itself")
        path.insert(0, ancestor["identifier"])
        ancestor = ledger.live(ancestor["parent"])
    if (expected := global_id(path)) != guid:
        ledger.require_free(expected)
    ledger.database.execute(
        "UPDATE objects SET parent = ?, identifier = ? WHERE id = ?",
        (parent["id"] if parent else None, identifier, unit["id"]),
    )


def _level(ledger: Ledger, guid: str) -> Row:
    row = ledger.get_newest(guid)
    if row["kind"] not in LEVELS:
        raise InvalidRequest(f"{guid!r} is a {row['kind']}, not a level of an archive")
    return row


def stale_ids(ledger: Ledger) -> list[StaleId]:
    """Parents come before what they hold."""
    children = defaultdict(list)
    for row in ledger.database.execute(
        "SELECT id, parent, kind, identifier, guid FROM live "
        "WHERE kind IN ('scope', 'unit', 'description') ORDER BY id DESC"
    ):
        children[row["parent"]].append(row)

    stale = []
    claimed: dict[str, str] = {}
    pending = [(row, "", "") for row in children[None]]
    while pending:
        row, parent_id, parent_identifier = pending.pop()
        if row["kind"] == "description":
            expected = f"{parent_id}.{row['identifier']}"
        else:
            expected = child_id(parent_id, parent_identifier, row["identifier"])
            pending += [(child, expected, row["identifier"]) for child in children[row["id"]]]
        if expected != row["guid"]:
            conflict = None
            if taken := ledger.find(expected):
                conflict = why_taken(taken)
            elif (rival := claimed.setdefault(expected, row["guid"])) != row["guid"]:
                conflict = f"{rival!r} is also to become {expected!r}"
            stale.append(StaleId(row["guid"], expected, conflict))
    return stale


def regenerate(ledger: Ledger, stale: list[StaleId]) -> None:
    if conflicts := [Problem(each.guid, each.conflict) for each in stale if each.conflict]:
        raise ValidationFailed(conflicts)
    for each in stale:
        row = ledger.get(each.guid)
        ledger.add_revision(row["id"], row["revision"] + 1, each.expected, row["label"])
