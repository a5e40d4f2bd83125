"""A URL that ends in /concepts: the Concepts API's own route, or an index that someone has named so."""

from collections.abc import Collection

from elasticsearch import ApiError

from resolver.errors import ResolverError
from resolver.stores.concepts_api import ConceptsApiStore
from resolver.stores.elasticsearch.reader import ElasticsearchStore
from resolver.stores.protocol import Generation, Store, StoreSettings


class ConceptsUrlStore:
    """Takes the server for Elasticsearch until it answers as the Concepts API does."""

    def __init__(self, settings: StoreSettings) -> None:
        self._elasticsearch = ElasticsearchStore(settings)
        self._api = ConceptsApiStore(settings)
        self._store: Store = self._elasticsearch

    async def current(self) -> Generation:
        try:
            return await self._store.current()
        except ResolverError as error:
            if not _is_from_the_api(error.__cause__):
                raise
        self._store = self._api
        return await self._store.current()

    async def refused_families(self) -> Collection[str]:
        await self.current()
        return await self._store.refused_families()

    async def close(self) -> None:
        await self._elasticsearch.close()
        await self._api.close()


def _is_from_the_api(error: BaseException | None) -> bool:
    """It has no `/_mget`, and words its refusals as `detail` where Elasticsearch has `error`."""
    return isinstance(error, ApiError) and isinstance(error.body, dict) and "detail" in error.body
