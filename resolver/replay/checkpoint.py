"""How far a replay has got. It is a SQLite file in the output folder until the run is complete."""

import sqlite3
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, field

from resolver.errors import InvalidInput
from resolver.replay import redirects
from resolver.replay.summary import Counts

VERSION = 1


class Progress(Struct):
    plan: Any
    """The input, filters and policy, which a resumed run must share."""
    position: Any = None
    counts: Counts = field(default_factory=Counts)
    sizes: dict[str, int] = field(default_factory=dict)
    """Of the output files. Anything past these was written after the checkpoint, and is written again."""


class Checkpoint:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.database = sqlite3.connect(path, timeout=1, isolation_level=None)
        try:
            self._open()
        except sqlite3.DatabaseError as error:
            self.database.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InvalidInput(f"{path.parent}: another replay is writing to this folder") from None
            raise InvalidInput(
                f"{path}: the checkpoint cannot be read ({error}). Delete it to start again"
            ) from None

    def _open(self) -> None:
        # The lock is held until the file is closed, which keeps a second replay out of the folder.
        self.database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = OFF; PRAGMA threads = 2; BEGIN EXCLUSIVE"
        )
        [version] = self.database.execute("PRAGMA user_version").fetchone()
        if version == 0:
            self.database.execute("CREATE TABLE progress (json BLOB)")
            self.database.execute(redirects.SCHEMA)
            self.database.execute(f"PRAGMA user_version = {VERSION}")
        elif version != VERSION:
            self.database.close()
            raise InvalidInput(f"{self._path}: the checkpoint has version {version}, from a newer resolver")

    def load(self) -> Progress | None:
        row = self.database.execute("SELECT json FROM progress").fetchone()
        return msgspec.json.decode(row[0], type=Progress) if row else None

    def clear(self) -> None:
        self.database.execute("DELETE FROM progress")
        self.database.execute("DELETE FROM moves")
        self._commit()

    def save(self, progress: Progress) -> None:
        """Commits it, with the moves added since the last one."""
        self.database.execute(
            "INSERT OR REPLACE INTO progress (rowid, json) VALUES (1, ?)", [msgspec.json.encode(progress)]
        )
        self._commit()

    def _commit(self) -> None:
        self.database.execute("COMMIT")
        self.database.execute("BEGIN EXCLUSIVE")

    def close(self) -> None:
        self.database.close()
