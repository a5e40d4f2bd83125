"""Loads records into SQLite or Elasticsearch, all or nothing.

async with begin_load(settings) as load:
    await load.add(prepare(records))
print(load.result.families)
"""

import sqlite3
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import aclosing, asynccontextmanager, closing, contextmanager
from datetime import date
from typing import Protocol

from resolver.authorities.holdings import Override
from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.identifiers import PUBLISHED_FAMILIES
from resolver.stores.protocol import StoreSettings
from resolver.stores.rows import Prepared, prepare
from resolver.stores.staging import FamilyChange, FeedMove, LoadResult, Staging

__all__ = [
    "FamilyChange",
    "FeedMove",
    "Load",
    "LoadResult",
    "Prepared",
    "begin_load",
    "check_loadable",
    "prepare",
]


class Writer(Protocol):
    async def check(self, must_exist: bool) -> bool:
        """Raises now what would stop the load after hours of reading. Returns whether the store exists."""

    async def publish(self, staging: Staging) -> LoadResult:
        """Waits for any other load to finish writing, then applies the differences in one visible step."""

    async def aclose(self) -> None: ...


class Load:
    result: LoadResult
    """Set once the load has been committed."""

    def __init__(self, staging: Staging) -> None:
        self._staging = staging

    async def add(self, prepared: Prepared) -> None:
        """Of several records with one identifier, the last one added wins."""
        with _scratch_errors():
            self._staging.add(prepared)

    def replace_family(self, name: str) -> None:
        """Makes this load's records the whole of a family, even if there are none or the load is partial."""
        self._staging.families.add(name)
        self._staging.replaced.add(name)
        self._staging.incomplete.discard(name)
        if name not in PUBLISHED_FAMILIES:
            self._staging.local_schemes.add(name)

    def mark_incomplete(self, name: str) -> None:
        """Merges a family's records as a partial load does, and ends its claim to be complete."""
        self._staging.families.add(name)
        self._staging.replaced.discard(name)
        self._staging.incomplete.add(name)

    def keep_former_labels(self) -> None:
        """A record whose label changes keeps the old one as a variant, in this load and in later ones."""
        self._staging.keeps_former_labels = True

    def date_source(self, families: Iterable[str], day: date) -> None:
        """Says when a file was made. In a family that the load fills or replaces, updates start there."""
        days = self._staging.source_days
        days |= {family: min(day, days.get(family, day)) for family in families}

    def move_feed_place(self, family: str, move: FeedMove) -> None:
        self._staging.families.add(family)
        self._staging.feed_moves[family] = move

    def set_overrides(self, overrides: Iterable[Override]) -> None:
        self._staging.overrides = tuple(overrides)


@asynccontextmanager
async def begin_load(
    settings: StoreSettings, partial: bool = False, must_exist: bool = False
) -> AsyncIterator[Load]:
    """Leaving the block commits. An exception leaves the store as it was.

    A full load replaces the families that it has records of, and marks them complete. A partial one adds and
    updates records, and leaves a family as complete or incomplete as it was.
    """
    async with aclosing(_writer(settings)) as writer:
        await writer.check(must_exist)
        staging = Staging(partial)
        with closing(staging.database):
            load = Load(staging)
            yield load
            with _scratch_errors():
                await staging.in_thread(staging.sort)
                load.result = await writer.publish(staging)


async def check_loadable(settings: StoreSettings, must_exist: bool = False) -> bool:
    """For a caller that has long work to do before it begins a load. Returns whether the store exists."""
    async with aclosing(_writer(settings)) as writer:
        return await writer.check(must_exist)


def _writer(settings: StoreSettings) -> Writer:
    if settings.kind == "sqlite":
        from resolver.stores.sqlite.writer import SqliteWriter

        return SqliteWriter(settings)
    if settings.kind == "elasticsearch":
        from resolver.stores.elasticsearch.writer import ElasticsearchWriter

        return ElasticsearchWriter(settings)
    raise InvalidSetting(
        "a URL with no index name is the Concepts API, which cannot be loaded: "
        "name a SQLite file, or an index as in http://HOST:9200/authoritative-concepts"
    )


@contextmanager
def _scratch_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise StoreUnavailable(
            f"the load's scratch file failed: {error}; set TMPDIR to a writable folder with room"
        ) from error
