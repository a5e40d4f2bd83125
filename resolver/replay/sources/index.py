"""A backlog in an Elasticsearch index of Works.

Each shard is read in the order of its sequence numbers. Unlike a scroll or a point in time, they outlive the
process, so a run can be resumed at any time. A Work that is updated meanwhile comes again, later.
"""

from collections.abc import AsyncGenerator
from typing import Any

from elasticsearch import AsyncElasticsearch
from elasticsearch.serializer import JsonSerializer

from resolver.files import exact_json
from resolver.runs.chunk import Chunk, Document, Documents, OnProgress, already_read
from resolver.runs.outages import waiting_out
from resolver.stores.elasticsearch.client import connect, public_url, translated, whole
from resolver.stores.protocol import StoreSettings

_PAGE = 250
_MOST_INDICES = 10_000


class _ExactSerializer(JsonSerializer):
    def json_loads(self, data: bytes) -> Any:
        return exact_json.decode(data)


class IndexSource:
    def __init__(self, settings: StoreSettings, wait: float) -> None:
        self._settings = settings
        self._wait = wait

    def names(self) -> list[str]:
        return [public_url(self._settings)]

    def identity(self) -> Any:
        return public_url(self._settings)

    async def chunks(
        self, position: Any, most: int | None, progress: OnProgress
    ) -> AsyncGenerator[Chunk[Documents], None]:
        client, name = connect(self._settings, _ExactSerializer())
        try:
            # The name may be an alias, and a sequence number means something only within one shard.
            indices = {"indices": {"terms": {"field": "_index", "size": _MOST_INDICES}}}
            found = await self._search(client, index=name, size=0, aggs=indices)
            sizes = {each["key"]: each["doc_count"] for each in found["aggregations"]["indices"]["buckets"]}
            for index in sorted(sizes):
                shards = (await self._search(client, index=index, size=0))["_shards"]["total"]
                for shard in range(shards):
                    if position and [index, shard] < position[:2]:
                        continue
                    after = position[2] if position and [index, shard] == position[:2] else -1
                    while hits := await self._page(client, index, shard, after, min(most or _PAGE, _PAGE)):
                        after = hits[-1]["sort"][0]
                        progress(len(hits), sum(sizes.values()))
                        documents = [
                            Document(exact_json.encode(hit.get("_source")), f"{index}, _id {hit['_id']}")
                            for hit in hits
                        ]
                        yield Chunk(self.identity(), already_read(documents), [index, shard, after])
        finally:
            await client.close()

    async def _page(self, client: AsyncElasticsearch, index: str, shard: int, after: int, size: int) -> Any:
        found: Any = await waiting_out(self._wait)(
            self._search,
            client,
            index=index,
            preference=f"_shards:{shard}",
            query={"range": {"_seq_no": {"gt": after}}},
            sort=["_seq_no"],
            size=size,
            track_total_hits=False,
        )
        return found["hits"]["hits"]

    async def _search(self, client: AsyncElasticsearch, **request: Any) -> Any:
        with translated(self._settings):
            return whole(await client.search(**request))
