"""Writes resolved Works to an index, each under the `_id` that it was read by."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Final, NamedTuple

from elasticsearch import ApiError

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files.exact_json import UNREADABLE, decode, encode
from resolver.replay.indices.client import MADE_ANEW, Hit, Index
from resolver.stores.elasticsearch.client import Refusal
from resolver.stores.protocol import StoreSettings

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


class Written(NamedTuple):
    outdated: set[int]
    """The indexes of the copies that the target has a newer one of."""
    refused: dict[int, str]
    """Why the target will not take a copy, by its index."""


async def check_target(target: StoreSettings, source: StoreSettings, wait: float) -> dict[str, str]:
    """A write would make a missing index, with whatever mapping Elasticsearch guessed. Gives its UUID."""
    async with Index(target, wait) as written, Index(source, wait) as read:
        uuids, source_uuids = await written.uuids(), await read.uuids()
    if len(uuids) != 1:
        raise InvalidSetting(f"{written.url}: --to-index must name one index, and this has {len(uuids)}")
    if uuids.items() & source_uuids.items():
        raise InvalidSetting(f"{written.url}: --to-index would write to the index that is being read")
    return uuids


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


class Target:
    def __init__(self, settings: StoreSettings, wait: float, uuids: dict[str, str]) -> None:
        self._index = Index(settings, wait)
        self._uuids = uuids

    async def write(self, copies: Sequence[Copy]) -> Written:
        """Writing a copy twice does no harm, so after an outage the unsettled ones are simply sent again."""
        written, unsettled = Written(set(), {}), dict(enumerate(copies))
        conflicts: dict[int, int] = {}
        while unsettled:
            await self._index.ask(lambda: self._attempt(unsettled, conflicts, written))
        await self._index.require_still(self._uuids)
        return written

    async def _attempt(self, unsettled: dict[int, Copy], conflicts: dict[int, int], written: Written) -> None:
        """`conflicts` has the `_version` that stood in a copy's way, which may be that of a deletion."""
        ids = [each.id for each in unsettled.values()]
        held = await self._index.get(self._index.name, ids, source_includes=_AGE_FIELDS)
        lines, size = {}, 0
        for number, copy in list(unsettled.items()):
            other = held.get(copy.id)
            if other and _is_older(copy, other):
                written.outdated.add(number)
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
                written.refused[number] = f"{Refusal(item['error'])!s:.500}"
            elif "error" in item:
                outage = Refusal(item["error"])
                continue
            del unsettled[number]
        if outage:
            raise outage

    async def _bulk(self, lines: list[bytes]) -> list[dict[str, Any]]:
        """What became of each line."""
        if not lines:
            return []
        body: Any = b"".join(lines)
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


def _is_older(copy: Copy, other: Hit) -> bool:
    """The Works themselves are asked first, since `_version` starts again in a source that is rebuilt."""
    for ours, theirs in zip(_age(copy.text), _age(bytes(other.source)), strict=True):
        if ours is not None and theirs is not None and ours != theirs:
            return ours < theirs
    return copy.version < (other.version % _STEP if copy.version < _STEP else other.version)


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
