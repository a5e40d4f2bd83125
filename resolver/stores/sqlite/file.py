"""A reader's connection to a store's file, which may be read-only, or be replaced while it is open."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.stores.protocol import GenerationReplaced
from resolver.stores.sqlite.layout import primary_code, translated


def file_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so a Windows share is written as part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


class StoreFile:
    def __init__(self, path: Path, timeout: float) -> None:
        self.path = path
        self._real_path = path
        self._timeout = timeout
        self._database: sqlite3.Connection | None = None
        self._has_served = False
        self._is_unlocked = False
        self._opened_as: tuple[int, ...] = ()

    @contextmanager
    def snapshot(self) -> Iterator[sqlite3.Connection]:
        """A read transaction. Do not await inside one: the connection is shared."""
        with self._failures():
            if self._database is None or self._identity() != self._opened_as:
                self.close()
                self._database = self._open()
            try:
                with self._database:
                    self._database.execute("BEGIN")
                    yield self._database
                self._has_served = True
            finally:
                if self._is_unlocked and self._identity() != self._opened_as:
                    raise GenerationReplaced

    def close(self) -> None:
        if self._database:
            self._database.close()
            self._database = None

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            with translated(self.path):
                yield
        except InvalidSetting as error:
            self.close()
            if self._has_served:  # Then the path is right, and a file may be half copied over it.
                raise StoreUnavailable(str(error)) from error
            raise

    def _open(self) -> sqlite3.Connection:
        self._real_path = self.path.resolve()
        try:
            # Not `ro`: only a connection that may write tidies the log files away when it closes.
            return self._connect("mode=rw", is_unlocked=False)
        except sqlite3.OperationalError as error:
            is_read_only = primary_code(error) in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
            if not is_read_only or self._log_size():
                raise
        # On a read-only mount SQLite cannot make its lock file. We read without locks, and so must see for
        # ourselves that nobody wrote to the file through another mount.
        return self._connect("immutable=1", is_unlocked=True)

    def _connect(self, mode: str, is_unlocked: bool) -> sqlite3.Connection:
        self._is_unlocked = is_unlocked
        self._opened_as = self._identity()
        database = sqlite3.connect(
            f"{file_uri(self._real_path)}?{mode}",
            uri=True,
            timeout=self._timeout,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            database.executescript("PRAGMA query_only = ON; PRAGMA cache_size = -48000;")
            database.execute("SELECT 1 FROM sqlite_master").fetchall()
        except sqlite3.Error:
            database.close()
            raise
        return database

    def _identity(self) -> tuple[int, ...]:
        """Changes when the file does. SQLite would not notice another being moved or copied over it."""
        try:
            status = self.path.stat()
        except OSError as error:
            self.close()
            raise StoreUnavailable(f"{self.path}: {error.strerror}") from error
        log_size = self._log_size() if self._is_unlocked else 0
        return status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size, log_size

    def _log_size(self) -> int:
        try:
            return Path(f"{self._real_path}-wal").stat().st_size
        except FileNotFoundError:
            return 0
