"""A load's records, gathered in a scratch database and compared with what the store holds.

Nothing reaches the store until every record has come, and then only the differences do. SQLite unlinks the
scratch file as it opens it, so a killed ingest leaves nothing behind.
"""

import asyncio
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeVar

from resolver.authorities.holdings import FeedPlace, Holdings, Override
from resolver.stores.manifest import new_generation
from resolver.stores.revising import Stored, as_in_format_1, with_former_labels, with_subdivision_form
from resolver.stores.rows import Prepared, decode_record, encode_keys

T = TypeVar("T")

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA secure_delete = OFF;
-- A sort goes to other threads only once it outgrows the cache.
PRAGMA cache_size = -8000;
PRAGMA threads = 2;
CREATE TABLE staged (family TEXT, key TEXT, digest INTEGER, body TEXT, search_keys TEXT);
-- The records to write. `source` is a rowid of `staged`, or null for a record to drop.
CREATE TABLE delta (family TEXT, key TEXT, source INTEGER, is_new INTEGER, is_logged INTEGER);
"""
# Beside max(), SQLite takes `digest` from the same row: so the last record of an identifier wins.
_ADDED_OR_ALTERED = """
INSERT INTO delta
SELECT :family, latest.key, latest.source, held.key IS NULL, TRUE
FROM (SELECT key, max(rowid) AS source, digest FROM staged WHERE family = :family GROUP BY key) AS latest
LEFT JOIN {held} AS held ON held.family = :family AND held.key = latest.key
WHERE held.digest IS NOT latest.digest
"""
_DROPPED = """
INSERT INTO delta
SELECT :family, key, NULL, FALSE, TRUE FROM {held} AS held
WHERE family = :family AND NOT EXISTS (SELECT 1 FROM staged WHERE family = :family AND key = held.key)
"""
_ALTERED = """
SELECT delta.rowid, delta.key, source, body FROM delta CROSS JOIN staged ON staged.rowid = source
WHERE delta.rowid > ? AND delta.family = ? AND NOT is_new ORDER BY delta.rowid LIMIT 2000
"""


class Altered(NamedTuple):
    """A record that the store holds in another state."""

    delta_row: int
    key: str
    staged_row: int
    body: str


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

    def then(self, later: "FamilyChange") -> "FamilyChange":
        return FamilyChange(
            self.before, self.added + later.added, self.altered + later.altered, self.dropped + later.dropped
        )


class FeedMove(NamedTuple):
    before: FeedPlace | None
    after: FeedPlace
    is_finished: bool
    """Whether the feed has been followed to its newest change."""


@dataclass(frozen=True)
class LoadResult:
    holdings: Holdings
    families: dict[str, FamilyChange]
    """Those that the load had records of, or replaced."""
    is_new_store: bool = False
    warning: str | None = None
    """What went wrong after the load had taken effect."""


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
        self.keeps_former_labels = False
        self.source_days: dict[str, date] = {}
        self.feed_moves: dict[str, FeedMove] = {}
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

    def altered(self, family: str, change: FamilyChange) -> Iterator[list[Altered]]:
        """A page at a time. Pass each to `revise`."""
        after = 0
        while change.altered and (rows := self.database.execute(_ALTERED, [after, family]).fetchall()):
            after = rows[-1][0]
            yield list(map(Altered._make, rows))

    def revise(self, family: str, page: Sequence[Altered], held: Sequence[Stored], is_format_1: bool) -> None:
        """Carries over what is kept, and leaves a record that only gains format 2's fields out of the log."""
        execute = self.database.execute
        for row, old in zip(page, held, strict=True):
            record = decode_record(row.body)
            new = Stored(record if family in self.replaced else with_subdivision_form(record, old.record))
            if self.keeps_former_labels:
                new = with_former_labels(new.record, old)
            if new.former_labels or new.record is not record:
                values = [new.body(), encode_keys(new.record), row.staged_row]
                execute("UPDATE staged SET body = ?, search_keys = ? WHERE rowid = ?", values)
            if old.record == new.record or (is_format_1 and old.record == as_in_format_1(new.record)):
                execute("UPDATE delta SET is_logged = FALSE WHERE rowid = ?", [row.delta_row])

    def count(self, family: str) -> int:
        query = "SELECT count(DISTINCT key) FROM staged WHERE family = ?"
        return int(self.database.execute(query, [family]).fetchone()[0])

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
