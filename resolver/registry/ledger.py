"""Objects and their revisions, within one transaction. No row is removed, so no GUID is ever reused."""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from sqlite3 import Connection, Row
from typing import Any, Final, Literal

import msgspec
from msgspec import Struct

from resolver.authorities.keys import fold
from resolver.registry.errors import IdentifierNotUnique, InvalidRequest, NotFound, NotNewestRevision
from transformers_contract.schemes import CONCEPT_TYPES

Kind = Literal["concept", "scope", "unit", "description", "date"]
"""A `scope` is a level that is known only by its identifier, such as a country or a repository."""

LEVELS: Final = ("scope", "unit")
"""The kinds that can hold units."""

_LOCAL_ID: Final = re.compile(r"(.+)\.([1-9][0-9]{0,17})\.([1-9][0-9]{0,17})")

_REVISIONS: Final = """
SELECT objects.*, this.*, scope || '.' || number || '.' || this.revision AS local_id,
    (SELECT guid FROM revisions WHERE object = id AND revision = this.revision - 1) AS obsoletes,
    (SELECT guid FROM revisions WHERE object = id AND revision = this.revision + 1) AS obsoleted_by
FROM objects JOIN revisions AS this ON this.object = id
"""
_BROADER: Final = "SELECT guid FROM broader JOIN live ON id = broader.broader WHERE narrower = ? ORDER BY id"


class Entry(Struct, frozen=True, rename="camel"):
    """One revision of an object."""

    guid: str
    local_id: str
    """`scope.object.revision`."""
    scope: str
    kind: Kind
    label: str
    type: str | None
    variants: tuple[str, ...]
    obsoletes: str | None
    obsoleted_by: str | None
    created_by: str
    created_at: str
    deleted_by: str | None
    deleted_at: str | None
    identifier: str | None
    """The local identifier that an imported item's GUID was made from."""
    parent: str | None
    broader: tuple[str, ...]
    source: str | None
    """The Work or the persistent identifier of an imported unit."""


def concept_fault(label: str, concept_type: str | None, variants: Sequence[str]) -> str | None:
    if not label.strip():
        return "the label is blank"
    if concept_type is not None and concept_type not in CONCEPT_TYPES:
        return f"the type {concept_type!r} is not one of {', '.join(CONCEPT_TYPES)}"
    if isinstance(variants, str) or not all(map(str.strip, variants)):
        return "the variants must be a list of labels, none of them blank"
    return None


class Ledger:
    def __init__(self, database: Connection, who: str) -> None:
        self.database = database
        self.who = who
        self.now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")

    def select(self, condition: str, *values: object) -> list[Row]:
        return self.database.execute(f"{_REVISIONS} WHERE {condition}", values).fetchall()

    def is_empty(self) -> bool:
        return self.database.execute("SELECT 1 FROM objects").fetchone() is None

    def find(self, guid: str) -> Row | None:
        """A GUID's revision, even if it is deleted."""
        return next(iter(self.select("guid = ?", guid)), None)

    def get(self, guid: str) -> Row:
        return _existing(self.find(guid), guid)

    def get_by_local_id(self, local_id: str) -> Row:
        parts = _LOCAL_ID.fullmatch(local_id)
        if not parts:
            raise InvalidRequest(f"{local_id!r} is not a LocalID, which is scope.object.revision")
        rows = self.select("scope = ? AND number = ? AND revision = ?", *parts.groups())
        return _existing(next(iter(rows), None), local_id)

    def live(self, object_id: int | None) -> Row | None:
        """An object's newest revision, unless that is deleted."""
        row: Row | None = self.database.execute("SELECT * FROM live WHERE id = ?", [object_id]).fetchone()
        return row

    def history(self, object_id: int) -> list[Row]:
        return self.select("id = ? ORDER BY revision", object_id)

    def search(self, text: str, scope: str | None, limit: int) -> list[Row]:
        words = fold(text).split()

        def matches(guid: str, label: str, variants: str) -> bool:
            folded = fold(" ".join([guid, label, *json.loads(variants)]))
            return all(word in folded for word in words) if words else text in guid

        self.database.create_function("matches", 3, matches)
        return self.select(
            "kind IN ('concept', 'scope', 'unit') AND scope = coalesce(?, scope) AND deleted_at IS NULL "
            "AND obsoleted_by IS NULL AND matches(guid, label, variants) ORDER BY guid != ?, guid LIMIT ?",
            scope,
            text,
            limit,
        )

    def entry(self, row: Row) -> Entry:
        parent = self.live(row["parent"])
        values: dict[str, Any] = dict(row) | {
            "variants": tuple(json.loads(row["variants"])),
            "parent": parent["guid"] if parent else None,
            "broader": tuple(guid for (guid,) in self.database.execute(_BROADER, [row["id"]])),
        }
        return Entry(**{name: values[name] for name in Entry.__struct_fields__})

    def require_free(self, guid: str) -> None:
        if not guid:
            raise InvalidRequest("a GUID cannot be empty")
        if taken := self.find(guid):
            raise IdentifierNotUnique(why_taken(taken))

    def require_newest(self, row: Row) -> Row:
        if row["obsoleted_by"] is not None:
            newest = self.history(row["id"])[-1]["guid"]
            raise NotNewestRevision(
                f"{row['guid']!r} is already obsoleted; the newest revision is {newest!r}"
            )
        return row

    def add_object(
        self,
        scope: str,
        kind: Kind,
        parent: int | None = None,
        identifier: str | None = None,
        source: str | None = None,
    ) -> int:
        cursor = self.database.execute(
            "INSERT INTO objects (scope, number, kind, parent, identifier, source) "
            "VALUES (?, (SELECT coalesce(max(number), 0) + 1 FROM objects WHERE scope = ?), ?, ?, ?, ?)",
            (scope, scope, kind, parent, identifier, source),
        )
        assert cursor.lastrowid
        return cursor.lastrowid

    def add_revision(
        self,
        object_id: int,
        revision: int,
        guid: str,
        label: str,
        concept_type: str | None = None,
        variants: Sequence[str] = (),
    ) -> None:
        listed = msgspec.json.encode(list(variants)).decode()
        self.database.execute(
            "INSERT INTO revisions VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL)",
            (object_id, revision, guid, label, concept_type, listed, self.who, self.now),
        )

    def delete(self, row: Row) -> None:
        """An archive's unit takes its descriptions and dates with it, and frees its source."""
        self.database.execute(
            "UPDATE revisions SET deleted_by = ?, deleted_at = ? WHERE guid = ?",
            (self.who, self.now, row["guid"]),
        )
        if row["obsoleted_by"] is None:
            self.database.execute("UPDATE objects SET source = NULL WHERE id = ?", [row["id"]])
            for child in self.select("parent = ? AND obsoleted_by IS NULL AND deleted_at IS NULL", row["id"]):
                if child["kind"] not in ("description", "date"):
                    raise InvalidRequest(
                        f"{row['guid']!r} holds {child['guid']!r}: move or delete that first"
                    )
                self.delete(child)


def why_taken(row: Row) -> str:
    if row["deleted_at"]:
        return f"{row['guid']!r} was deleted, and a GUID is never reused"
    if row["obsoleted_by"] is not None:
        return f"{row['guid']!r} was obsoleted by {row['obsoleted_by']!r}, and a GUID is never reused"
    return f"{row['guid']!r} is already registered, for {row['label']!r} ({row['local_id']})"


def _existing(row: Row | None, name: str) -> Row:
    if row is None:
        raise NotFound(f"{name!r} is not registered")
    if row["deleted_at"]:
        raise NotFound(f"{name!r} was deleted by {row['deleted_by']} at {row['deleted_at']}")
    return row
