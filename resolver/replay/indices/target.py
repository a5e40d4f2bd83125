"""Writes resolved Works to an index, each under the `_id` that it was read by."""

import re
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Final, Literal, NamedTuple

from elasticsearch import ApiError
from msgspec import json

from resolver.engine.findings import Tally
from resolver.errors import InvalidInput, InvalidSetting
from resolver.files.exact_json import UNREADABLE, decode, encode
from resolver.replay.indices.client import MADE_ANEW, Hit, Index
from resolver.rules.codes import Code
from resolver.stores.elasticsearch.client import Refusal
from resolver.stores.protocol import StoreSettings
from resolver.works.outcome import Batch, Outcome, rejected_whole

_BULK_BYTES: Final = 8 * 2**20
_AGE_FIELDS: Final = ["state.sourceModifiedTime", "version"]
_CONFLICT, _TOO_LARGE = 409, 413
_OF_THE_DOCUMENT: Final = (400, _TOO_LARGE)
"""The statuses that sending it again will not cure."""
_CURRENT_VERSION: Final = re.compile(r"current version \[(\d+)\] is higher")
_STEP: Final = 10**16
"""A `_version` cannot go down, even for a while after a deletion. Where the source's is too low for the
target, a multiple of this is added, so that the last digits still tell which copy the target has."""


class Copy(NamedTuple):
    id: str
    version: int
    """Its `_version` in the source."""
    text: bytes
    """On one line."""


Result = Literal["written", "same", "outdated", "refused"]
"""What became of a copy. It is outdated if the target has a newer one."""


class Written(NamedTuple):
    results: dict[int, Result]
    refusals: dict[int, str]
    """Why the target will not take a copy. Both are by the number that the copy was given with."""


async def check_target(target: StoreSettings, source: StoreSettings, wait: float) -> dict[str, str]:
    """A write would make a missing index, with whatever mapping Elasticsearch guessed. Gives its UUID."""
    async with Index(target, wait) as written, Index(source, wait) as read:
        uuids = await written.uuids()
        require_writable(written.url, uuids, await read.uuids())
    return uuids


def require_writable(url: str, uuids: dict[str, str], source_uuids: dict[str, str]) -> None:
    if len(uuids) != 1:
        raise InvalidSetting(f"{url}: --to-index must name one index, and this has {len(uuids)}")
    if uuids.items() & source_uuids.items():
        raise InvalidSetting(f"{url}: --to-index would write to the index that is being read")


async def check_resumable(
    target: StoreSettings, wait: float, earlier: dict[str, str] | None, written: int
) -> None:
    """Is what the run has written still there? `earlier` is None if it did not keep the target's UUID."""
    async with Index(target, wait) as index:
        if earlier and earlier != await index.uuids():
            raise InvalidInput(f"{index.url}: {MADE_ANEW}")
        # Not every one need be: a Work can be counted twice, or be deleted on purpose.
        if await index.count() * 2 < written:
            await _refresh(index)
            if (held := await index.count()) * 2 < written:
                raise InvalidInput(
                    f"{index.url}: the index has {held:,} Works, and the run had written {written:,}. "
                    "It was emptied or made anew. Start again with --overwrite"
                )


async def make_searchable(target: StoreSettings, wait: float, uuids: dict[str, str]) -> None:
    async with Index(target, wait) as index:
        await _refresh(index)
        await index.require_still(uuids)


async def _refresh(index: Index) -> None:
    async def refresh() -> None:
        shards = (await index.client.indices.refresh(index=index.name))["_shards"]
        if shards["failed"] or not shards["successful"]:
            raise Refusal("not every shard could be refreshed")

    await index.ask(refresh)


def reject_refused(batch: Batch, number: int, original: bytes, cause: str) -> None:
    """Makes a rejection of a Work that the target will not take."""
    name, reason = batch.outcomes[number].work, f"The target index refused it: {cause}"
    unchanged = Outcome(name, original, batch.outcomes[number].findings)
    batch.outcomes[number] = rejected_whole(unchanged, Code.INVALID_WORK, reason, batch.holdings.generation)
    batch.tallies[Tally(Code.INVALID_WORK.value, "", (name or "").partition("/")[0])] += 1


class Target:
    def __init__(
        self,
        index: Index,
        uuids: dict[str, str],
        stamps: Collection[str] | None = None,
        before_writing: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        """With `stamps`, a copy is not written if the target's differs in nothing but those fields.

        `before_writing` can stop a request at the last moment, by raising.
        """
        self._index = index
        self._uuids = uuids
        self._stamps = stamps
        self._before_writing = before_writing

    async def write(self, copies: Mapping[int, Copy], are_current: bool = False) -> Written:
        """Writing a copy twice does no harm, so after an outage the unsettled ones are simply sent again.

        `are_current` says that the source has just been seen to hold these, whatever their `_version`.
        """
        written, unsettled = Written({}, {}), dict(copies)
        conflicts: dict[int, int] = {}
        while unsettled:
            await self._index.ask(lambda: self._attempt(unsettled, conflicts, written, are_current))
        await self._index.require_still(self._uuids)
        return written

    async def _attempt(
        self, unsettled: dict[int, Copy], conflicts: dict[int, int], written: Written, are_current: bool
    ) -> None:
        """`conflicts` has the `_version` that stood in a copy's way, which may be that of a deletion."""
        ids = [each.id for each in unsettled.values()]
        fields = _AGE_FIELDS if self._stamps is None else None
        held = await self._index.get(self._index.name, ids, source_includes=fields)
        lines, size = {}, 0
        for number, copy in list(unsettled.items()):
            other = held.get(copy.id)
            if other and self._stamps is not None and _is_same(copy.text, bytes(other.source), self._stamps):
                written.results[number] = "same"
                del unsettled[number]
            elif other and _is_older(copy, other, are_current):
                written.results[number] = "outdated"
                del unsettled[number]
            elif size < _BULK_BYTES:
                # If a newer copy arrives before this one does, Elasticsearch answers with a conflict.
                version = _version_for(copy, other.version if other else conflicts.get(number, 0))
                action = {"index": {"_id": copy.id, "version": version, "version_type": "external_gte"}}
                lines[number] = b"%b\n%b\n" % (encode(action), copy.text)
                size += len(lines[number])

        outage = None
        for number, item in zip(lines, await self._bulk([*lines.values()]), strict=True):
            if item["status"] == _CONFLICT and (current := _CURRENT_VERSION.search(item["error"]["reason"])):
                conflicts[number] = int(current[1])
                continue
            if item["status"] in _OF_THE_DOCUMENT and not _is_closed(item):
                written.refusals[number] = f"{Refusal(item['error'])!s:.500}"
            elif "error" in item:
                outage = Refusal(item["error"])
                continue
            written.results[number] = "refused" if number in written.refusals else "written"
            del unsettled[number]
        if outage:
            raise outage

    async def _bulk(self, lines: list[bytes]) -> list[dict[str, Any]]:
        """What became of each line."""
        if not lines:
            return []
        body: Any = b"".join(lines)
        if self._before_writing:
            await self._before_writing()
        try:
            answer = await self._index.client.bulk(
                index=self._index.name, operations=body, filter_path="items.*.status,items.*.error"
            )
        except ApiError as error:
            if error.status_code != _TOO_LARGE:
                raise
            if half := len(lines) // 2:
                return await self._bulk(lines[:half]) + await self._bulk(lines[half:])
            return [{"status": _TOO_LARGE, "error": "it is larger than the server's limit on a request"}]
        return [item["index"] for item in answer["items"]]


def _is_closed(item: dict[str, Any]) -> bool:
    return Refusal(item["error"]).type == "index_closed_exception"


def _is_same(ours: bytes, theirs: bytes, stamps: Collection[str]) -> bool:
    """An ingest pipeline that stamps a Work also writes its keys in another order, and its numbers anew."""

    def form(text: bytes) -> bytes:
        work = json.decode(text)
        for stamp in stamps:
            _remove(work, stamp)
        return json.encode(work, order="sorted")

    with suppress(*UNREADABLE):
        return ours == theirs or form(ours) == form(theirs)
    return False


def _remove(node: Any, path: str) -> None:
    if isinstance(node, dict):
        node.pop(path, None)
        first, _, rest = path.partition(".")
        _remove(node.get(first), rest)


def _is_older(copy: Copy, other: Hit, is_current: bool) -> bool:
    """The Works themselves are asked first, since `_version` starts again in a source that is rebuilt."""
    for ours, theirs in zip(_age(copy.text), _age(bytes(other.source)), strict=True):
        if ours is not None and theirs is not None and ours != theirs:
            return ours < theirs
    return not is_current and copy.version < (
        other.version % _STEP if copy.version < _STEP else other.version
    )


def _version_for(copy: Copy, least: int) -> int:
    if copy.version >= min(least, _STEP):
        return max(copy.version, least)
    return least + (copy.version - least) % _STEP


def _age(text: bytes) -> tuple[float | None, int | None]:
    """When the Work's source record was changed, and the Work's own version."""
    modified = version = None
    with suppress(*UNREADABLE, AttributeError, KeyError, TypeError, ValueError):
        work = decode(text)
        version = work.get("version")
        moment = datetime.fromisoformat(work["state"]["sourceModifiedTime"])
        modified = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return modified, version if type(version) is int else None
