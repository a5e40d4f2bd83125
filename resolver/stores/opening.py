"""Chooses a store by its location. Only the one in use is imported, which keeps start-up short."""

from urllib.parse import urlsplit

from resolver.stores.protocol import Store, StoreSettings


def open_store(settings: StoreSettings) -> Store:
    """Connects to nothing yet: the first `current()` does."""
    if settings.kind == "sqlite":
        from resolver.stores.sqlite.reader import SqliteStore

        return SqliteStore(settings)
    if settings.kind == "concepts-api":
        from resolver.stores.concepts_api import ConceptsApiStore

        return ConceptsApiStore(settings)
    if urlsplit(settings.location).path.rstrip("/") == "/concepts":
        from resolver.stores.concepts_url import ConceptsUrlStore

        return ConceptsUrlStore(settings)
    from resolver.stores.elasticsearch.reader import ElasticsearchStore

    return ElasticsearchStore(settings)
