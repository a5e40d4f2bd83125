"""Remembers the generation up to which a backlog has been replayed with `--changed`.

It is kept on the replay's side, because a replay may only be allowed to read the store, and several backlogs
may share one. A bookmark that is lost makes the next replay select more Works, never fewer.
"""

import os
import sys
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

import msgspec

from resolver.stores.protocol import StoreSettings


class _Saved(msgspec.Struct, tag="bookmark-1"):
    generation: str


class Bookmark:
    def __init__(self, store: StoreSettings, backlog: Sequence[str]) -> None:
        """`backlog` names the Works that are read and where they go. Only a hash of it is written."""
        place = str(store.path.resolve()) if store.kind == "sqlite" else store.public_url
        self._name = sha256(repr([place, *backlog]).encode(errors="backslashreplace")).hexdigest()[:32]

    def read(self) -> str | None:
        try:
            return msgspec.json.decode(self._path().read_bytes(), type=_Saved).generation
        except (OSError, RuntimeError, ValueError):
            return None

    def save(self, generation: str) -> str | None:
        """Returns a warning if it could not be saved. The replay itself is none the worse."""
        try:
            self._path().parent.mkdir(parents=True, exist_ok=True)
            self._path().write_bytes(msgspec.json.encode(_Saved(generation)))
        except (OSError, RuntimeError) as error:  # RuntimeError: a container's user often has no home.
            return (
                f"the next replay with --changed will repeat these changes, since its place could not be "
                f"saved: {error}. Set RESOLVER_STATE_DIR to a writable folder, or pass it "
                f"--changed-since {generation}"
            )
        return None

    def _path(self) -> Path:
        return _state_folder() / "bookmarks" / f"{self._name}.json"


def _state_folder() -> Path:
    if named := os.environ.get("RESOLVER_STATE_DIR"):
        return Path(named)
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return Path(usual or Path.home() / ".local" / "state", "resolver")
