"""The findings index: what is wrong with each Work now, kept for the live page."""

from pathlib import Path

from resolver.report.index.protocol import FindingsIndex
from resolver.stores.protocol import StoreSettings


def open_findings(settings: StoreSettings) -> FindingsIndex:
    if settings.kind == "sqlite":
        from resolver.report.index.sqlite import SqliteFindings

        return SqliteFindings(Path(settings.location))
    from resolver.report.index.elasticsearch import ElasticsearchFindings

    return ElasticsearchFindings(settings)
