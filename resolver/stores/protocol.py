"""What every store does.

A look-up is found, absent or unavailable. Unavailable raises StoreUnavailable, and is never an empty answer.
Wrong credentials or settings raise InvalidSetting.
"""

from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol
from urllib.parse import urlsplit

from resolver.authorities.holdings import Holdings
from resolver.authorities.record import Authority
from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.identifiers import Identifier


class GenerationReplaced(StoreUnavailable):
    """A load finished since `current()`. Ask `current()` again: there is no need to wait."""

    def __init__(self, message: str = "the store was reloaded during a look-up") -> None:
        super().__init__(message)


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

    @property
    def kind(self) -> Literal["sqlite", "elasticsearch", "concepts-api"]:
        if "://" not in self.location:
            return "sqlite"
        try:
            url = urlsplit(self.location)
            is_usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            is_usable = False
        # An @ past the host is the end of a password that had a / in it.
        if not is_usable or "@" in url.path + url.query + url.fragment:
            # The URL is not quoted: it may hold a password.
            raise InvalidSetting(
                "the store must be a file's path or a URL like http://HOST:PORT/INDEX "
                "(percent-encode any password in it)"
            )
        return "elasticsearch" if url.path.strip("/") else "concepts-api"


class Generation(Protocol):
    """One whole state of a store. Once a reload has removed it, its methods raise GenerationReplaced."""

    @property
    def holdings(self) -> Holdings: ...

    async def get(self, identifiers: Collection[Identifier]) -> dict[Identifier, Authority]:
        """The records that exist, in one round trip."""

    async def find(self, keys: Collection[str]) -> dict[str, list[Authority]]:
        """The records under each search key that has any: the first keys.MOST_PER_KEY, by `Authority.key`."""

    async def starting_with(self, prefix: str, limit: int) -> list[Authority]:
        """The first records, by search key and then by `Authority.key`, with a key that starts so."""

    def changed(self) -> AsyncIterator[str]:
        """The `Authority.key` of each record that the last load added, altered or dropped."""


class Store(Protocol):
    async def current(self) -> Generation:
        """The newest generation, at most a second or two late. Cheap enough to call for every batch."""

    async def close(self) -> None: ...
