"""What every store does.

A look-up is found, absent or unavailable. Unavailable raises StoreUnavailable, and is never an empty answer.
Wrong credentials or settings raise InvalidSetting.
"""

from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, Protocol

from resolver.authorities.holdings import Holdings
from resolver.authorities.record import Authority
from resolver.identifiers import Identifier

MOST_PER_KEY: Final = 25


@dataclass(frozen=True)
class StoreSettings:
    location: str = field(repr=False)
    """A SQLite file's path, an index's URL or the Concepts API's URL. A URL can hold a password."""
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    api_key: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    """The Concepts API's bearer token."""
    ca_cert: Path | None = None
    timeout: float = 30.0


class Generation(Protocol):
    """One whole state of a store. Once a reload has removed it, its methods raise StoreUnavailable."""

    @property
    def holdings(self) -> Holdings: ...

    async def get(self, identifiers: Collection[Identifier]) -> dict[Identifier, Authority]:
        """The records that exist, in one round trip."""

    async def find(self, keys: Collection[str]) -> dict[str, list[Authority]]:
        """The records under each search key that has any: the first MOST_PER_KEY, by `Authority.key`."""

    async def starting_with(self, prefix: str, limit: int) -> list[Authority]:
        """The first records, by search key and then by `Authority.key`, with a key that starts so."""

    def changed(self) -> AsyncIterator[str]:
        """The `Authority.key` of each record that the last load added, altered or dropped."""


class Store(Protocol):
    async def current(self) -> Generation:
        """The newest generation, at most a second or two late. Cheap enough to call for every batch."""

    async def close(self) -> None: ...
