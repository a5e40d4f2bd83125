"""Reads that give the whole answer or raise. They need only the `read` privilege."""

from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from elasticsearch import ApiError, AsyncElasticsearch, TransportError

from resolver.stores.elasticsearch.client import Refusal, whole

T = TypeVar("T")

MOST_PER_REQUEST = 10_000


def in_groups(items: Iterable[T], size: int = MOST_PER_REQUEST) -> Iterator[list[T]]:
    """Never an empty group, which Elasticsearch would refuse."""
    items = list(items)
    return (items[start : start + size] for start in range(0, len(items), size))


async def get_sources(
    client: AsyncElasticsearch, places: Sequence[tuple[str, str]], **options: Any
) -> list[dict[str, Any] | None]:
    """The document at each index and `_id`, or None where its shard says that there is none."""
    sources: list[dict[str, Any] | None] = []
    for group in in_groups(places):
        response = await client.mget(docs=[{"_index": index, "_id": id_} for index, id_ in group], **options)
        if len(response["docs"]) != len(group):
            raise Refusal("an mget was answered for only some of its documents")
        for document in response["docs"]:
            # A missing, closed or forbidden index, or a starting shard, is reported here, inside a 200.
            if "found" not in document:
                raise Refusal(document.get("error", "an mget did not answer for a document"))
            sources.append(document.get("_source", {}) if document["found"] else None)
    return sources


async def require_serving(client: AsyncElasticsearch, indices: Iterable[str]) -> None:
    await get_sources(client, [(index, "any") for index in indices])


async def search(client: AsyncElasticsearch, index: str | Sequence[str], **request: Any) -> Any:
    return whole(await client.search(index=index, allow_partial_search_results=False, **request))


async def count(client: AsyncElasticsearch, index: str) -> int:
    return int((await search(client, index, size=0, track_total_hits=True))["hits"]["total"]["value"])


async def scan(
    client: AsyncElasticsearch, index: str, fields: list[str], size: int = MOST_PER_REQUEST, query: Any = None
) -> AsyncIterator[list[dict[str, Any]]]:
    """Some fields of every document, a page at a time and in no order."""
    page = await search(
        client, index, query=query, scroll="5m", size=size, sort="_doc", source_includes=fields
    )
    try:
        while hits := page["hits"]["hits"]:
            yield [hit["_source"] for hit in hits]
            page = whole(await client.scroll(scroll_id=page["_scroll_id"], scroll="5m"))
    finally:
        with suppress(ApiError, TransportError):  # It expires by itself.
            await client.clear_scroll(scroll_id=page["_scroll_id"])
