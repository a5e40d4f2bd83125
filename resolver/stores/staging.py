"""A load's records, gathered in a scratch database and compared with what the store holds.

Nothing reaches the store until every record has come, and then only the differences do. SQLite unlinks the
scratch file as it opens it, so a killed ingest leaves nothing behind.
"""

import asyncio
import sqlite3
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from resolver.authorities.holdings import Family, Holdings, Override
from resolver.stores.manifest import Manifest, new_generation
from resolver.stores.rows import Prepared

T = TypeVar("T")

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA secure_delete = OFF;
-- A sort goes to other threads only once it outgrows the cache.
PRAGMA cache_size = -8000;
PRAGMA threads = 2;
CREATE TABLE staged (family TEXT, key TEXT, digest INTEGER, body TEXT, search_keys TEXT);
-- The records to write. `source` is a rowid of `staged`, or null for a record to drop.
CREATE TABLE delta (family TEXT, key TEXT, source INTEGER, is_new INTEGER);
"""
# Beside max(), SQLite takes `digest` from the same row: so the last record of an identifier wins.
_ADDED_OR_ALTERED = """
INSERT INTO delta
SELECT :family, latest.key, latest.source, held.key IS NULL
FROM (SELECT key, max(rowid) AS source, digest FROM staged WHERE family = :family GROUP BY key) AS latest
LEFT JOIN {held} AS held ON held.family = :family AND held.key = latest.key
WHERE held.digest IS NOT latest.digest
"""
_DROPPED = """
INSERT INTO delta
SELECT :family, key, NULL, FALSE FROM {held} AS held
WHERE family = :family AND NOT EXISTS (SELECT 1 FROM staged WHERE family = :family AND key = held.key)
"""


@dataclass(frozen=True)
class FamilyChange:
    before: int
    added: int
    altered: int
    dropped: int

    @property
    def after(self) -> int:
        return self.before + self.added - self.dropped

    @property
    def total(self) -> int:
        return self.added + self.altered + self.dropped


@dataclass(frozen=True)
class LoadResult:
    holdings: Holdings
    families: dict[str, FamilyChange]
    """Those that the load had records of, or replaced."""


class Staging:
    def __init__(self, partial: bool) -> None:
        self.database = sqlite3.connect("", isolation_level=None, check_same_thread=False, timeout=0.2)
        self.database.executescript(_SCHEMA)
        self.generation = new_generation()
        self.families: set[str] = set()
        self.replaced: set[str] = set()
        self.incomplete: set[str] = set()
        self.local_schemes: set[str] = set()
        self.overrides: tuple[Override, ...] | None = None
        self._partial = partial

    def add(self, prepared: Prepared) -> None:
        self.insert("staged", prepared.rows)
        families = set(prepared.families())
        self.families |= families
        self.local_schemes |= prepared.local_schemes
        if not self._partial:
            self.replaced |= families - self.incomplete

    def insert(self, table: str, rows: Sequence[Sequence[object]]) -> None:
        if rows:
            self.database.execute("BEGIN")
            self.database.executemany(f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
            self.database.execute("COMMIT")

    def sort(self) -> None:
        self.database.execute("CREATE INDEX staged_by_key ON staged (family, key, digest)")

    def compare(self, family: str, held: str, before: int) -> FamilyChange:
        """Adds a family's differences to `delta`. `held` names a table of family, key and digest."""
        execute = self.database.execute
        (start,) = execute("SELECT coalesce(max(rowid), 0) FROM delta").fetchone()
        written = execute(_ADDED_OR_ALTERED.format(held=held), {"family": family}).rowcount
        (added,) = execute("SELECT count(*) FROM delta WHERE rowid > ? AND is_new", [start]).fetchone()
        dropped = 0
        if family in self.replaced:
            dropped = execute(_DROPPED.format(held=held), {"family": family}).rowcount
        return FamilyChange(before, added, written - added, dropped)

    def next_manifest(self, previous: Manifest, changes: Mapping[str, FamilyChange]) -> Manifest:
        held = previous.holdings
        complete = self.replaced.union(filter(held.is_complete, changes)) - self.incomplete
        loaded = {
            name: Family(each.after, name in complete, time.time(), self._is_linkable(name, each, held))
            for name, each in changes.items()
        }
        holdings = Holdings(
            self.generation,
            dict(sorted({**held.families, **loaded}.items())),
            held.local_schemes | self.local_schemes,
            held.overrides if self.overrides is None else self.overrides,
        )
        new_families = tuple(name for name, change in changes.items() if not change.before)
        return Manifest(holdings=holdings, new_families=new_families)

    def _is_linkable(self, family: str, change: FamilyChange, held: Holdings) -> bool:
        """Whether the load leaves no record as format 1 wrote it."""
        if not change.before or family in self.replaced or held.families[family].linkable:
            return True
        query = "SELECT count(DISTINCT key) FROM staged WHERE family = ?"
        return bool(self.database.execute(query, [family]).fetchone()[0] == change.after)

    async def in_thread(self, work: Callable[[], T]) -> T:
        """Runs long statements off the event loop. Cancelling interrupts them."""
        running = asyncio.get_running_loop().run_in_executor(None, work)
        try:
            return await asyncio.shield(running)
        except asyncio.CancelledError:
            while not running.done():
                self.database.interrupt()
                await asyncio.wait([running], timeout=0.05)
            running.exception()  # Marks the interruption as seen.
            raise
