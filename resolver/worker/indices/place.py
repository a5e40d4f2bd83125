"""An index worker's place: what it has passed on, kept in an index, with the lease that goes with it."""

import asyncio
import time
from contextlib import suppress
from typing import Any, Final

import msgspec
from elasticsearch import BadRequestError, ConflictError, NotFoundError
from msgspec import Struct

from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.replay.indices.client import Index
from resolver.stores.elasticsearch.client import Refusal
from resolver.worker.indices.shards import Position

FORMAT: Final = 1
_RELEASE_SECONDS: Final = 3


class Reread(Struct, frozen=True):
    """The Works that are yet to be resolved again, because the store has changed."""

    since: str | None
    """The generation that they were resolved against. None if any of their findings may be missing."""
    left: dict[str, tuple[int, int]]
    """By shard: the sequence number to go on after, and the last one to read."""


class Place(Struct, frozen=True):
    shards: dict[str, Position] = {}
    """By `Shard.key`."""
    target: str | None = None
    findings: str | None = None
    """The identities of the indices that the outputs went to."""
    generation: str | None = None
    """Once `reread` is done, no Work was last resolved against an earlier generation than this."""
    reread: Reread | None = None


class Lease:
    """Only the worker that holds it writes Works.

    The place's document names the holder, and every write to it is conditional on the version that was read.
    The holder rewrites it often. Another worker takes it over once it has stood still for a session timeout.
    """

    def __init__(self, index: Index, name: str, holder: str, session_timeout: float) -> None:
        self._index = index
        self._id = name
        self._holder = holder
        self._session_timeout = session_timeout
        self._writing = asyncio.Lock()
        self._version: dict[str, Any] = {}
        self._seen_at = self._proved_at = float("-inf")
        self.place = self._saved = Place()
        """What the next renewal saves."""
        self.is_held = False

    async def try_to_take(self) -> bool:
        document, version = await self._index.ask(self._read)
        if version != self._version:
            self._version, self._seen_at = version, time.monotonic()
        place = self._decode(document) if document else Place()
        # Only our own clock is used, since another machine's may differ.
        is_free = document.get("holder") in (None, self._holder)
        if is_free or time.monotonic() - self._seen_at > document["session_timeout"]:
            self.place = place
            self.is_held = await self._index.ask(lambda: self._write(self._holder))
        return self.is_held

    async def renew(self, if_older_than: float) -> None:
        """Saves the place too. Raises if another worker has taken over."""
        async with self._writing:
            if time.monotonic() - self._proved_at > if_older_than:
                self.is_held = await self._index.ask(lambda: self._write(self._holder))
            if not self.is_held:
                raise StoreUnavailable(
                    f"{self._index.url}: the place was taken by another worker, or deleted"
                )

    async def prove(self) -> None:
        """After this, no other worker takes over for three quarters of a session timeout."""
        await self.renew(if_older_than=self._session_timeout / 4)

    def is_saved(self) -> bool:
        return self.place is self._saved

    async def release(self) -> None:
        """So that the next worker need not wait. If it fails, the lease lapses by itself."""
        with suppress(StoreUnavailable, InvalidSetting, TimeoutError):
            async with asyncio.timeout(_RELEASE_SECONDS), self._writing:
                if self.is_held:
                    self.is_held = False
                    await self._index.ask(lambda: self._write(None))

    async def _read(self) -> tuple[dict[str, Any], dict[str, Any]]:
        try:
            found = await self._index.client.get(index=self._index.name, id=self._id)
        except NotFoundError as error:
            if "error" in error.body:
                await self._create_index()
            return {}, {"op_type": "create"}
        return found["_source"], _version_in(found)

    async def _create_index(self) -> None:
        settings = {"number_of_shards": 1, "auto_expand_replicas": "0-1"}
        try:
            await self._index.client.indices.create(
                index=self._index.name, settings=settings, mappings={"dynamic": False}
            )
        except BadRequestError as error:
            if Refusal(error.body.get("error")).type != "resource_already_exists_exception":
                raise

    async def _write(self, holder: str | None) -> bool:
        place, began = self.place, time.monotonic()
        document = {
            "format": FORMAT,
            "holder": holder,
            "session_timeout": self._session_timeout,
            "place": msgspec.json.encode(place).decode(),  # As text, it fits any mapping.
        }
        try:
            written = await self._index.client.index(
                index=self._index.name, id=self._id, document=document, **self._version
            )
        except ConflictError:
            return False
        self._version, self._saved, self._proved_at = _version_in(written), place, began
        return True

    def _decode(self, document: dict[str, Any]) -> Place:
        where = f"{self._index.url}, _id {self._id}"
        if document.get("format") != FORMAT:
            raise InvalidSetting(
                f"{where}: the place has format {document.get('format')}, and this version of the resolver "
                f"reads format {FORMAT}. Use the version that wrote it, or another --group"
            )
        try:
            return msgspec.json.decode(document.get("place", ""), type=Place)
        except (msgspec.DecodeError, TypeError) as error:
            raise InvalidSetting(f"{where}: the place is damaged ({error}). Use another --group") from None


def _version_in(answer: Any) -> dict[str, Any]:
    return {"if_seq_no": answer["_seq_no"], "if_primary_term": answer["_primary_term"]}
