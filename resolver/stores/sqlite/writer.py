"""Applies a load to a SQLite file in one transaction. Readers go on reading the old state meanwhile."""

import asyncio
import os
import sqlite3
from contextlib import closing

from resolver.errors import InvalidSetting
from resolver.stores.manifest import EMPTY, encode_manifest
from resolver.stores.next_manifest import next_manifest
from resolver.stores.protocol import StoreSettings
from resolver.stores.revising import decode_stored
from resolver.stores.sqlite.layout import APPLICATION_ID, TABLES, primary_code, read_manifest, translated
from resolver.stores.staging import LoadResult, Staging

# CROSS JOIN fixes the order of a join, so that the work follows the size of the delta and not of the store.
_REMOVE_OLD = (
    """DELETE FROM store.search_keys WHERE (search_key, key, family) IN (
        SELECT each.value, delta.key, delta.family
        FROM delta CROSS JOIN store.records USING (family, key)
        CROSS JOIN json_each(records.search_keys) AS each
        WHERE NOT is_new)""",
    """DELETE FROM store.records WHERE rowid IN (
        SELECT records.rowid FROM delta CROSS JOIN store.records USING (family, key) WHERE NOT is_new)""",
    "DELETE FROM store.manifest",
)
# Both are written in key order, which fills an index page by page and not all over.
_ADD_RECORDS = """
INSERT OR FAIL INTO store.records SELECT staged.* FROM delta CROSS JOIN staged ON staged.rowid = source
"""
_ADD_SEARCH_KEYS = """
INSERT OR IGNORE INTO store.search_keys
SELECT each.value, records.key, family FROM store.records CROSS JOIN json_each(records.search_keys) AS each
WHERE records.rowid > ? ORDER BY 1, 2
"""
_HELD_BODY = "SELECT body FROM store.records WHERE family = ? AND key = ?"
_LOG_CHANGES = "INSERT INTO store.changes SELECT key FROM delta WHERE family = ? AND is_logged"


class SqliteWriter:
    def __init__(self, settings: StoreSettings) -> None:
        self._path = settings.path

    async def check(self, must_exist: bool) -> bool:
        path = self._path
        if path.is_dir():
            raise InvalidSetting(f"{path}: this is a folder, and a store is a file")
        if must_exist and not path.exists():
            raise InvalidSetting(f"{path}: there is no such store; `resolver ingest` makes one")
        path.parent.mkdir(parents=True, exist_ok=True)
        if not all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists()):
            raise InvalidSetting(f"{path}: a load must be able to write to the store and to its folder")
        if not path.exists():
            return False
        with translated(path), closing(sqlite3.connect(path.absolute(), timeout=60)) as database:
            return read_manifest(database, path) is not None

    async def publish(self, staging: Staging) -> LoadResult:
        with translated(self._path):
            while not self._lock(staging.database):
                await asyncio.sleep(0.1)
            return await staging.in_thread(lambda: self._commit(staging))

    async def aclose(self) -> None:
        """The file is attached to the staging database, and closes with it."""

    def _lock(self, database: sqlite3.Connection) -> bool:
        """Begins the transaction, unless another load is in its own."""
        try:
            if not database.execute("SELECT 1 FROM pragma_database_list WHERE name = 'store'").fetchall():
                database.execute("ATTACH ? AS store", [str(self._path.absolute())])
            database.executescript("""
                PRAGMA store.page_size = 8192;
                PRAGMA store.journal_mode = WAL;
                PRAGMA store.secure_delete = OFF;
                PRAGMA store.cache_size = -32000;
                BEGIN IMMEDIATE;""")
        except sqlite3.OperationalError as error:
            if primary_code(error) != sqlite3.SQLITE_BUSY:
                raise
            return False
        return True

    def _commit(self, staging: Staging) -> LoadResult:
        execute = staging.database.execute
        previous = read_manifest(staging.database, self._path, "store")
        if previous is None:
            previous = EMPTY
            execute(f"PRAGMA store.application_id = {APPLICATION_ID}")
            for table in TABLES:
                execute(f"CREATE TABLE store.{table}")

        changes = {
            family: staging.compare(family, "store.records", previous.count(family))
            for family in sorted(staging.families)
        }
        for family, change in changes.items():
            for page in staging.altered(family, change):
                held = [decode_stored(execute(_HELD_BODY, [family, row.key]).fetchone()[0]) for row in page]
                staging.revise(family, page, held, previous.has_format_1_records(family))
        (logged,) = execute("SELECT coalesce(max(rowid), 0) FROM store.changes").fetchone()
        manifest = next_manifest(staging, previous, changes, logged)
        for statement in _REMOVE_OLD:
            execute(statement)
        last_kept = execute("SELECT coalesce(max(rowid), 0) FROM store.records").fetchone()
        execute(_ADD_RECORDS)
        execute(_ADD_SEARCH_KEYS, last_kept)
        for family, change in changes.items():
            if change.before:
                execute(_LOG_CHANGES, [family])
        execute("INSERT INTO store.manifest VALUES (?, ?)", [staging.generation, encode_manifest(manifest)])
        execute("COMMIT")

        # Empties SQLite's log, so that the one file is the whole store even while readers keep it open.
        # The load is live by now. If the disk has no room for this, readers go on reading the log.
        warning = None
        try:
            execute("PRAGMA busy_timeout = 5000")
            execute("PRAGMA store.wal_checkpoint(TRUNCATE)")
        except sqlite3.Error as error:
            warning = (
                f"the load took effect, but part of it is still in {self._path}-wal: {error}. "
                "Keep that file with the store and make room on the disk; the next command moves it in"
            )
        return LoadResult(manifest.holdings, changes, previous is EMPTY, warning)
