"""The one small document that says what a store holds. A load takes effect by replacing it."""

import secrets
import time
from typing import Final

import msgspec

from resolver.authorities.holdings import Holdings
from resolver.errors import InvalidSetting
from resolver.stores.history import History, PastLoad

FORMAT: Final = 2
"""Covers the manifest, the tables and indices, the encoding of a record, and the search keys."""
OLDEST_FORMAT: Final = 1
"""Format 2 only adds to it, so such a store is read as it is. Its next load writes format 2."""


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    holdings: Holdings
    new_families: tuple[str, ...] = ()
    """Format 1's, which had no history and logged only the last load's changes."""
    history: History = ()
    indices: dict[str, str] = {}
    """In Elasticsearch, each family's index."""
    changes_index: str | None = None
    """In Elasticsearch, the index that holds the change log."""

    @property
    def loads(self) -> History:
        if self.history or self is EMPTY:
            return self.history
        return (PastLoad(self.holdings.generation, 0, self.new_families),)

    def has_format_1_records(self, family: str) -> bool:
        held = self.holdings.families.get(family)
        return held is not None and not held.linkable

    def count(self, family: str) -> int:
        held = self.holdings.families.get(family)
        return held.records if held else 0


EMPTY: Final = Manifest(holdings=Holdings("", {}))


class _Versioned(msgspec.Struct):
    format: int


def decode_manifest(text: str | bytes, store: str) -> Manifest:
    try:
        found = msgspec.json.decode(text, type=_Versioned).format
        if OLDEST_FORMAT <= found <= FORMAT:
            return msgspec.json.decode(text, type=Manifest)
    except msgspec.DecodeError as error:
        raise InvalidSetting(f"{store}: the store's manifest is damaged: {error}") from None
    raise InvalidSetting(
        f"{store}: the store has format {found} and this version of the resolver reads formats "
        f"{OLDEST_FORMAT} to {FORMAT}; use the version that wrote it, or ingest into a new store"
    )


def encode_manifest(manifest: Manifest) -> str:
    return msgspec.json.encode(manifest).decode()


def new_generation() -> str:
    """Such as `20260301t120000-9f2c41aa`: it tells the time of the load, and is valid in an index's name."""
    return f"{time.strftime('%Y%m%dt%H%M%S', time.gmtime())}-{secrets.token_hex(4)}"
