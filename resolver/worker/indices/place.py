"""An index worker's place: how far it has read each shard, kept in an index along with its lease.

A shard is followed by its sequence numbers, which count its writes.
No timestamp is trusted, so one that is late, equal or missing loses nothing. Two things still could:

- A refresh can show a write before an earlier one that is still under way. So the numbers that were passed
  over are asked for again with every page. Most are of Works that were since rewritten, and never come.
- A shard that loses its primary can drop its last writes, and use their numbers again. Writes under the new
  primary have a higher term, so the position is moved back to before them.
"""

import asyncio
import time
from contextlib import suppress
from itertools import takewhile
from typing import Any, Final

import msgspec
from elasticsearch import ConflictError, NotFoundError
from msgspec import Struct
from msgspec.structs import replace

from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.replay.indices.client import Hit, Index
from resolver.replay.indices.source import numbered, page, search_shard
from resolver.stores.elasticsearch.client import create_if_missing

MOST_GAPS: Final = 500
"""A gap is given up after this many later ones. A query can have 1,024 clauses."""
_STEP_BACK: Final = 500

FORMAT: Final = 1
_RELEASE_SECONDS: Final = 3


class Position(Struct, frozen=True, omit_defaults=True):
    after: int = -1
    """The highest sequence number that was read."""
    term: int = 0
    """The primary term in which the numbers up to it are known to stand."""
    gaps: tuple[tuple[int, int], ...] = ()
    """The first and last of each run of lower numbers that was not there to read. In order."""

    def unread(self) -> dict[str, Any]:
        runs = [numbered(gte=first, lte=last) for first, last in self.gaps]
        return {"bool": {"should": [numbered(gt=self.after), *runs], "minimum_should_match": 1}}

    def having_read(self, numbers: list[int]) -> "Position":
        """They are in order, and each was unread."""
        after, gaps, rest = max([self.after, *numbers]), [], numbers[::-1]
        for first, last in (*self.gaps, (self.after + 1, after)):
            while rest and rest[-1] <= last:
                gaps.append((first, rest[-1] - 1))
                first = rest.pop() + 1
            gaps.append((first, last))
        return replace(self, after=after, gaps=_newest(gaps))

    def back_to(self, after: int, term: int) -> "Position":
        return Position(after, term, _newest([(first, min(last, after)) for first, last in self.gaps]))


def _newest(gaps: list[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    return tuple([(first, last) for first, last in gaps if first <= last][-MOST_GAPS:])


class Shard:
    """Follows one shard of the source index."""

    def __init__(self, index: Index, name: str, uuid: str, number: int) -> None:
        self._index = index
        self._name = name
        self._number = number
        self.key = f"{uuid}/{number}"

    async def read_on(self, position: Position, size: int) -> tuple[list[Hit], Position]:
        """The next Works that are unread, and the position after them."""
        newest = await self._last({"match_all": {}}, 1)
        if newest and newest[0].term > position.term:
            position = position.back_to(await self._last_to_stand(position), newest[0].term)
        if not newest or (newest[0].sort[0] <= position.after and not position.gaps):
            return [], position
        hits = await page(self._index, self._name, self._number, position.unread(), size)
        hits = [*takewhile(lambda hit: hit.term <= position.term, hits)]
        return hits, position.having_read([hit.sort[0] for hit in hits]) if hits else position

    async def read_again(self, after: int, last: int, size: int) -> list[Hit]:
        return await page(self._index, self._name, self._number, numbered(gt=after, lte=last), size)

    async def waiting(self, query: Any, time_field: str | None = None) -> tuple[int, float | None]:
        """How many Works there are, and the earliest of their times, in seconds since the epoch."""
        earliest = {"earliest": {"min": {"field": time_field}}} if time_field else None
        found = await self._search(query=query, size=0, track_total_hits=True, aggs=earliest)
        milliseconds = found["aggregations"]["earliest"]["value"] if time_field else None
        return found["hits"].total["value"], milliseconds and milliseconds / 1000

    async def _last_to_stand(self, position: Position) -> int:
        """The highest number that was read and has not been used again."""
        below = position.after + 1
        while below and (hits := await self._last(numbered(lt=below), _STEP_BACK)):
            for hit in hits:
                if hit.term <= position.term:
                    return hit.sort[0]
            below = hits[-1].sort[0]
        return -1

    async def _last(self, query: Any, size: int) -> list[Hit]:
        order = [{"_seq_no": "desc"}]
        found = await self._search(
            query=query, sort=order, size=size, source=False, seq_no_primary_term=True, track_total_hits=False
        )
        hits: list[Hit] = found["hits"].hits
        return hits

    async def _search(self, **request: Any) -> Any:
        return await search_shard(self._index, self._name, self._number, **request)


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
                await create_if_missing(self._index.client, self._index.name)
            return {}, {"op_type": "create"}
        return found["_source"], _version_in(found)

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
