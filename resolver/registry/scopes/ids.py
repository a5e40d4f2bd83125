"""Makes a global ID from a path of local identifiers, by EHRI's rules, and again when a unit has moved."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from sqlite3 import Row
from typing import Final

from msgspec import Struct

from resolver.registry.errors import InvalidRequest, Problem, ValidationFailed
from resolver.registry.ledger import LEVELS, Ledger, why_taken

LONGEST_ID: Final = 2000
"""In an import. It bounds the depth of a hierarchy too."""


def global_id(path: Sequence[str]) -> str:
    """`us-005578-doc_1-1` for `us`, `005578`, `DOC-1`, `DOC-1 / 1`."""
    if not path or isinstance(path, str):
        raise InvalidRequest("a path is a list of one or more local identifiers")
    return "-".join(map(part, path, ["", *path]))


def child_id(parent_id: str, parent_identifier: str, identifier: str) -> str:
    """The last step of `global_id`. The parent's two values are empty at the top of a hierarchy."""
    own = part(identifier, parent_identifier)
    return f"{parent_id}-{own}" if parent_id else own


def description_id(item_id: str, language: str, disambiguator: str | None = None) -> str:
    """`us-005578.eng`, or `us-005578.eng-alt` for a second description in that language."""
    parts = [language] if disambiguator is None else [language, disambiguator]
    return f"{item_id}.{'-'.join(map(part, parts))}"


def part(identifier: str, parent_identifier: str = "") -> str:
    """An identifier's share of an ID. It never has a hyphen or a full stop, so IDs cannot run together."""
    # MARC and macOS write é as two characters, and most other sources as one.
    own, parent = (unicodedata.normalize("NFC", text).strip() for text in (identifier, parent_identifier))
    if any("\ud800" <= character <= "\udfff" for character in own):
        raise InvalidRequest(f"the identifier {identifier!r} is not valid Unicode")
    if result := transliterate(own.removeprefix(parent)) or transliterate(own):
        return result
    raise InvalidRequest(f"the identifier {identifier!r} has nothing in it but punctuation and spaces")


def transliterate(text: str) -> str:
    spaced = (" " if each in "=+<>~|" or unicodedata.category(each)[0] == "P" else each for each in text)
    return "_".join("".join(spaced).split()).lower()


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
    row = ledger.require_newest(ledger.get(guid))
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
