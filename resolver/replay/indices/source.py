"""A backlog in an index of Works: all of it, a window of time, or a list of `_id`s.

Each shard is read in the order of its sequence numbers. Unlike a scroll or a point in time, they outlive a
restart of the server, so a run can be resumed at any time. A Work that is updated meanwhile comes again.
"""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Final

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files import open_inputs
from resolver.progress import say
from resolver.replay.indices.client import MADE_ANEW, Hit, Index
from resolver.replay.job import MISSING
from resolver.replay.times import milliseconds
from resolver.runs.chunk import Chunk, Document, Documents, OnProgress, already_read
from resolver.stores.protocol import StoreSettings

_LONGEST_ID: Final = 512
PAGE: Final = 500
TIME_FIELD: Final = "indexed_at"
_Chunks = AsyncGenerator[Chunk[Documents], None]


@dataclass(frozen=True)
class Window:
    field: str
    since: str | None
    until: str | None

    def query(self) -> dict[str, Any]:
        ends = {end: milliseconds(text) for end, text in (("gte", self.since), ("lt", self.until)) if text}
        if len(ends) == 2 and ends["gte"] > ends["lt"]:
            raise InvalidSetting("--since is later than --until")
        return {"range": {self.field: {**ends, "format": "epoch_millis"}}}


class IndexSource:
    """Its position is an index, a shard and a sequence number, and then what was settled at the start."""

    def __init__(
        self, settings: StoreSettings, wait: float, window: Window | None = None, ids: list[str] | None = None
    ) -> None:
        self.settings = settings
        self._wait = wait
        self._window = window
        self._query = window.query() if window else {"match_all": {}}
        self._ids = ids

    def names(self) -> list[str]:
        return [self.settings.public_url]

    def identity(self) -> Any:
        is_whole = self._window is None and self._ids is None
        return self.settings.public_url if is_whole else [self.settings.public_url, self._window, self._ids]

    def can_be_recognised(self) -> bool:
        """A window such as `now-1h` moves."""
        ends = (self._window.since, self._window.until) if self._window else ()
        return not any(each and each.startswith("now") for each in ends)

    async def chunks(self, position: Any, most: int | None, progress: OnProgress) -> _Chunks:
        # A server that has never answered is more likely mistyped than down.
        async with Index(self.settings, self._wait if position else 0) as index:
            uuids = await index.uuids()
            shards = {name: len(each) for name, each in sorted((await index.shards()).items())}
            index.wait = self._wait
            size = min(most or PAGE, PAGE)
            if self._ids is None:
                chunks = self._by_shard(index, uuids, shards, position, size, progress)
            else:
                chunks = self._by_id(index, [*shards], self._ids, position or 0, size, progress)
            async with aclosing(chunks):
                async for chunk in chunks:
                    await index.require_still(uuids)
                    yield chunk
            await index.require_still(uuids)  # Sequence numbers start again, so a new index seems to be read.

    async def _by_shard(
        self,
        index: Index,
        uuids: dict[str, str],
        shards: dict[str, int],
        position: Any,
        size: int,
        progress: OnProgress,
    ) -> _Chunks:
        start = {"query": self._query, "uuids": uuids}
        if position and position[3:]:
            earlier = position[3]
            if earlier["uuids"] not in ({}, uuids):
                raise InvalidInput(f"{index.url}: {MADE_ANEW}")
            start["query"] = earlier["query"]  # So that `now` is still what it was.
        if self._window:
            await _check_time_field(index, self._window.field)
        total = await index.count(start["query"])
        for name, count in shards.items():
            for shard in range(count):
                if position and [name, shard] < position[:2]:
                    continue
                after = position[2] if position and [name, shard] == position[:2] else -1
                while hits := await page(index, name, shard, [numbered(gt=after), start["query"]], size):
                    after = hits[-1].sort[0]
                    progress(len(hits), total)
                    yield Chunk(index.url, already_read([*map(_document, hits)]), [name, shard, after, start])

    async def _by_id(
        self, index: Index, names: list[str], ids: list[str], done: int, size: int, progress: OnProgress
    ) -> _Chunks:
        progress(done, len(ids))
        for start in range(done, len(ids), size):
            some = ids[start : start + size]
            found = [await index.ask(partial(index.get, name, some)) for name in names]
            documents = []
            for each in some:
                copies = [_document(hits[each]) for hits in found if each in hits]
                documents += copies or [Document(b"", "", passed_over=MISSING, index_id=each)]
            progress(len(some), len(ids))
            yield Chunk(index.url, already_read(documents), start + len(some))


def _document(hit: Hit) -> Document:
    place = f"{hit.index}, _id {hit.id}"
    return Document(bytes(hit.source), place, index_id=hit.id, index_version=hit.version)


def numbered(**ends: int) -> dict[str, Any]:
    """The query for a range of sequence numbers."""
    return {"range": {"_seq_no": ends}}


async def search_shard(index: Index, name: str, shard: int, **request: Any) -> Any:
    """It asks the same copy of the shard each time, while that lasts."""
    return await index.search(index=name, preference=f"_shards:{shard}|resolver", **request)


async def page(index: Index, name: str, shard: int, query: Any, size: int) -> list[Hit]:
    """The first Works that match, in the order in which they were written."""
    found = await search_shard(
        index,
        name,
        shard,
        query={"bool": {"filter": query}},
        sort=["_seq_no"],
        size=size,
        version=True,
        seq_no_primary_term=True,
        track_total_hits=False,
    )
    hits: list[Hit] = found["hits"].hits
    return hits


async def why_not_a_date(index: Index, field: str) -> str | None:
    """Elasticsearch answers a range on a field that it has not mapped with an empty success."""
    asking = partial(index.client.field_caps, index=index.name, fields=[field], include_unmapped=True)
    found = await index.ask(asking)
    for kind, mapped in (found["fields"].get(field) or {"unmapped": {}}).items():
        if kind not in ("date", "date_nanos") or not mapped["searchable"]:
            for name in mapped.get("indices") or found["indices"]:
                if await index.count(name=name):
                    return f"{index.url}: {field!r} is not a searchable date in {name} (it is {kind})"
    return None


async def _check_time_field(index: Index, field: str) -> None:
    if fault := await why_not_a_date(index, field):
        raise InvalidSetting(f"{fault}, so no window can be taken. Name the field with --time-field")
    if lacking := await index.count({"bool": {"must_not": {"exists": {"field": field}}}}):
        say(f"Warning: {lacking:,} documents of {index.url} have no {field}, so they are in no window.")


def ids_in(file: Path) -> list[str]:
    """The `_id`s that --ids-file lists."""
    ids: dict[str, None] = {}
    for each in open_inputs(str(file)):
        for number, line in enumerate(each.stream, 1):
            try:
                text = line.decode().strip()
            except UnicodeDecodeError:
                raise InvalidInput(f"{each.name}, line {number}: is not UTF-8") from None
            if len(text.encode()) > _LONGEST_ID:
                raise InvalidInput(f"{each.name}, line {number}: is too long to be an _id")
            if text:
                ids[text] = None
    return list(ids)
