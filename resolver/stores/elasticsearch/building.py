"""Builds one index, out of readers' sight, and seals it."""

import asyncio
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import orjson
from elasticsearch import ApiError, AsyncElasticsearch, TransportError
from tenacity import retry, retry_if_exception, stop_after_attempt, wait_exponential

from resolver.stores.elasticsearch.client import SETTINGS, Refusal, count
from resolver.stores.elasticsearch.layout import document_id

_BULK_BYTES = 2_000_000
_BULKS_IN_FLIGHT = 3
_LARGE_SEGMENT = 50_000  # Documents. It bounds what a small update has to rewrite.
_WHILE_BUILDING = {**SETTINGS, "refresh_interval": "-1"}
_PASSING_ERRORS = (
    "es_rejected_execution_exception",
    "circuit_breaking_exception",
    "unavailable_shards_exception",
)

Write = tuple[str, bytes | None]
"""A key, and its document or None to delete it."""


async def create(client: AsyncElasticsearch, index: str, mappings: dict[str, Any]) -> None:
    await client.indices.create(index=index, settings=_WHILE_BUILDING, mappings=mappings)


async def clone(client: AsyncElasticsearch, source: str, index: str) -> None:
    """Elasticsearch hard-links the source's files, so this takes no longer for 11 million names than ten."""
    await client.indices.put_settings(index=source, settings={"blocks.write": True})
    settings = {f"index.{name}": value for name, value in {**_WHILE_BUILDING, "blocks.write": None}.items()}
    await client.indices.clone(index=source, target=index, settings=settings)


async def fill(client: AsyncElasticsearch, index: str, writes: Iterable[Write], expected: int) -> None:
    """Writes, seals, and makes sure that the index then has the expected number of documents."""
    await _write(client, index, writes)
    await _merge_small_segments(client, index, expected)
    await _seal(client, index, expected)


async def append(client: AsyncElasticsearch, index: str, documents: Iterable[bytes], start: int = 0) -> int:
    """Fills an index whose documents are numbered, and which has `start` of them. Returns the new number."""
    numbers = itertools.count(start)
    await _write(client, index, ((str(next(numbers)), document) for document in documents))
    await _seal(client, index, length := next(numbers))
    return length


async def _write(client: AsyncElasticsearch, index: str, writes: Iterable[Write]) -> None:
    bulks = _bulks(writes)

    async def send_bulks() -> None:
        for bulk in bulks:
            await _send(client, index, bulk)

    try:
        async with asyncio.TaskGroup() as senders:
            for _ in range(_BULKS_IN_FLIGHT):
                senders.create_task(send_bulks())
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None


async def _merge_small_segments(client: AsyncElasticsearch, index: str, documents: int) -> None:
    """Each load adds a segment, and a look-up tries every one. The large stay shared with the old index."""
    await client.indices.refresh(index=index)
    copies = (
        (await client.indices.segments(index=index))["indices"].get(index, {}).get("shards", {}).get("0", ())
    )
    primary: Any = next((copy["segments"] for copy in copies if copy["routing"]["primary"]), {})
    sizes = [each["num_docs"] for each in primary.values() if each["search"]]
    small = sum(size < min(documents / 8, _LARGE_SEGMENT) for size in sizes)
    if small > 1:
        await client.indices.forcemerge(index=index, max_num_segments=len(sizes) - small + 1)


async def _seal(client: AsyncElasticsearch, index: str, expected: int) -> None:
    await client.indices.put_settings(index=index, settings={"blocks.write": True})
    await client.indices.refresh(index=index)
    await client.indices.flush(index=index)
    # Had someone deleted the index meanwhile, the next write would have quietly made another.
    if (found := await count(client, index)) != expected:
        raise Refusal(f"{index} has {found:,} documents where the load expected {expected:,}")


def _bulks(writes: Iterable[Write]) -> Iterator[bytes]:
    bulk = bytearray()
    for key, document in writes:
        id_ = orjson.dumps(document_id(key))
        if document is None:
            bulk += b'{"delete":{"_id":%b}}\n' % id_
        else:
            bulk += b'{"index":{"_id":%b}}\n%b\n' % (id_, document)
        if len(bulk) >= _BULK_BYTES:
            yield bytes(bulk)
            bulk.clear()
    if bulk:
        yield bytes(bulk)


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, ApiError):
        return error.status_code in (429, 502, 503, 504)
    return isinstance(error, TransportError) or (isinstance(error, Refusal) and error.type in _PASSING_ERRORS)


@retry(
    retry=retry_if_exception(_may_pass),
    wait=wait_exponential(0.25, max=20),
    stop=stop_after_attempt(9),
    reraise=True,
)
async def _send(client: AsyncElasticsearch, index: str, bulk: bytes) -> None:
    """A key is written once in a load, so a bulk can be sent again whole."""
    operations: Any = bulk
    response = await client.bulk(index=index, operations=operations, filter_path="errors,items.*.error")
    if response["errors"]:
        (failure,) = response["items"][0].values()
        raise Refusal(failure["error"])
