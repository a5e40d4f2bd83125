"""Chooses a store by its location. Only the one in use is imported, which keeps start-up short."""

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

from resolver.errors import ResolverError
from resolver.stores.protocol import Generation, Store, StoreSettings


def open_store(settings: StoreSettings) -> Store:
    """Connects to nothing yet: the first `current()` does."""
    if settings.kind == "sqlite":
        from resolver.stores.sqlite.reader import SqliteStore

        return SqliteStore(settings)
    if settings.kind == "concepts-api":
        from resolver.stores.concepts_api import ConceptsApiStore

        return ConceptsApiStore(settings)
    if urlsplit(settings.location).path.rstrip("/") == "/concepts":
        return ConceptsUrlStore(settings)
    from resolver.stores.elasticsearch.reader import ElasticsearchStore

    return ElasticsearchStore(settings)


@asynccontextmanager
async def opened_store(settings: StoreSettings) -> AsyncIterator[Store]:
    store = open_store(settings)
    try:
        yield store
    finally:
        await store.close()


class ConceptsUrlStore:
    """A URL that ends in /concepts: the Concepts API's own route, or an index that someone has named so.

    Takes the server for Elasticsearch until it answers as the Concepts API does.
    """

    def __init__(self, settings: StoreSettings) -> None:
        from resolver.stores.concepts_api import ConceptsApiStore
        from resolver.stores.elasticsearch.reader import ElasticsearchStore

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
    from elasticsearch import ApiError

    return isinstance(error, ApiError) and isinstance(error.body, dict) and "detail" in error.body
