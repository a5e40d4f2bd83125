"""A run that stops early says where it was, and how to go on."""

import errno
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from resolver.errors import InvalidInput, InvalidSetting, ResolverError
from resolver.runs.display import say
from resolver.runs.files import FileSource
from resolver.runs.folder import Folder
from resolver.runs.plan import Plan, RunSettings

_NO_ROOM = {errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)}


@contextmanager
def naming_full_disk(folder: Path) -> Iterator[None]:
    """A failed write does not say which file it was."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise ResolverError(f"{error.filename or folder}: {error.strerror}. Make room on that disk") from None
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            raise
        raise ResolverError(
            f"{folder}: {error}. Make room on that disk, and in {tempfile.gettempdir()}"
        ) from None


@contextmanager
def saying_how_to_go_on(plan: Plan[Any], settings: RunSettings, folder: Folder) -> Iterator[None]:
    try:
        try:
            yield
        except BaseException:
            folder.abandon_if_empty()
            raise
    except KeyboardInterrupt:
        say(f"resolver: interrupted. {_advice(plan, settings, folder)}.")
        raise
    except ResolverError as error:
        message = str(error).rstrip(".")
        has_advice = "--overwrite" in message or ("--resume" in message and settings.out is not None)
        never_began = isinstance(error, InvalidInput | InvalidSetting) and not folder.saved
        if has_advice or never_began or settings.dry_run:
            raise
        advice = _advice(plan, settings, folder)
        if isinstance(error, InvalidInput) and settings.out and isinstance(plan.source, FileSource):
            advice = f"{_place(plan, folder)}. Mend the input, and start again with --overwrite"
        error.args = (f"{message}. {advice}",)
        raise


def _advice(plan: Plan[Any], settings: RunSettings, folder: Folder) -> str:
    place = _place(plan, folder)
    if settings.dry_run:
        return place
    if settings.out is None:
        return f"{place}. It had no --out, so it must start again: give one, and --resume can then go on"
    return f"{place}. To go on from there in {settings.out}, give the same command with --resume" + (
        " in place of --overwrite" if settings.overwrite else ""
    )


def _place(plan: Plan[Any], folder: Folder) -> str:
    names = plan.source.names()
    source = names[0] if len(names) == 1 else f"{len(names):,} inputs"
    sending = f", on their way to the topic {plan.feed.topic}" if plan.feed else ""
    return f"The run stopped after {folder.saved:,} {plan.noun} of {source}{sending}"
