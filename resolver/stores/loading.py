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
from resolver.stores.differences import Differences, Review, next_holdings
from resolver.stores.manifest import Kept, Manifest
from resolver.stores.protocol import StoreSettings
from resolver.stores.rows import Prepared
from resolver.stores.staging import FeedMove, LoadResult, Rollback, Staging


class Writer(Protocol):
    async def manifest(self) -> Manifest | None:
        """None if there is no store. It only reads."""

    async def check(self) -> None:
        """Raises now what would stop a load from writing, after hours of reading."""

    async def compare(self, staging: Staging) -> Differences:
        """Takes no lock, and writes nothing."""

    async def publish(self, staging: Staging, review: Review) -> LoadResult:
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

    def remember_max_change(self, share: float | None) -> None:
        """None leaves the store's share as it is."""
        self._staging.max_change = share

    def continue_from(self, generation: str) -> None:
        """Makes this a further part of the load that made that generation: one rollback undoes both."""
        self._staging.continues = generation


async def _accept(_: Differences) -> None:
    pass


@asynccontextmanager
async def begin_load(
    settings: StoreSettings,
    partial: bool = False,
    must_exist: bool = False,
    review: Review = _accept,
    dry_run: bool = False,
) -> AsyncIterator[Load]:
    """Leaving the block commits. An exception leaves the store as it was.

    A full load replaces the families that it has records of, and marks them complete. A partial one adds and
    updates records, and leaves a family as complete or incomplete as it was.
    A dry run writes nothing, and its result says what the store would hold.
    """
    await check_loadable(settings, must_exist, dry_run)
    async with aclosing(_writer(settings)) as writer:
        staging = Staging(partial)
        with closing(staging.database):
            load = Load(staging)
            yield load
            with _scratch_errors():
                await staging.in_thread(staging.sort)
                if dry_run:
                    await review(differences := await writer.compare(staging))
                    load.result = LoadResult(next_holdings(differences), differences.families)
                else:
                    load.result = await writer.publish(staging, review)


async def roll_back(settings: StoreSettings, to: str | None = None) -> tuple[LoadResult, Kept]:
    """Makes a generation that answers as `to` did, or as the store did a load ago. Also returns that one."""
    rollback = Rollback(to)
    async with begin_load(settings, partial=True, must_exist=True) as load:
        load._staging.rollback = rollback
    assert rollback.target
    return load.result, rollback.target


async def read_manifest(settings: StoreSettings) -> Manifest:
    async with aclosing(_writer(settings)) as writer:
        if manifest := await writer.manifest():
            return manifest
    name = settings.path if settings.kind == "sqlite" else settings.public_url
    raise InvalidSetting(f"{name}: there is no such store; `resolver ingest` makes one")


async def check_loadable(settings: StoreSettings, must_exist: bool = False, dry_run: bool = False) -> bool:
    """For a caller that has long work to do before it begins a load. Returns whether the store exists."""
    if must_exist:
        await read_manifest(settings)
    async with aclosing(_writer(settings)) as writer:
        if not dry_run:
            await writer.check()
        return await writer.manifest() is not None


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
