"""What a command asks of the store before its run begins."""

import asyncio
import shutil
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import TypeVar

from resolver.authorities.holdings import Holdings, Override
from resolver.runs.display import say
from resolver.runs.folder import TODO
from resolver.runs.plan import RunSettings
from resolver.stores.opening import open_store
from resolver.stores.protocol import Store, StoreSettings

T = TypeVar("T")


def holdings_of(settings: StoreSettings) -> Holdings:
    """Tries the store, before anything is written."""
    return asking(settings, lambda store: store.current()).holdings


def decisions_in(file: Path | None, store: StoreSettings, settings: RunSettings) -> list[Override]:
    """Reads --decisions. If that is the very todo.csv that this run will replace, a copy is kept."""
    if file is None:
        return []
    from resolver.report.decisions import read_decisions

    out, copies = settings.out, []
    if out and file.resolve() == (out / TODO).resolve():
        names = (out / f"decisions-{number}.csv" for number in count(1))
        copies = [*takewhile(Path.exists, names)]
        if settings.resume and copies:
            file = copies[-1]
    decisions = asking(store, partial(read_decisions, file))
    if not decisions:
        say(f"Warning: {file} holds no decisions. Was it saved after it was filled in?")
    elif out and settings.overwrite and not settings.dry_run and file.resolve() == (out / TODO).resolve():
        kept = shutil.copy(file, out / f"decisions-{len(copies) + 1}.csv")
        say(f"This run replaces {file}, so your decisions are kept as {kept}.")
    return decisions


def asking(settings: StoreSettings, question: Callable[[Store], Awaitable[T]]) -> T:
    async def ask() -> T:
        store = open_store(settings)
        try:
            return await question(store)
        finally:
            await store.close()

    return asyncio.run(ask())
