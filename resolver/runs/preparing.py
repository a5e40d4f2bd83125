"""What a command asks of the store before its run begins."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from resolver.authorities.holdings import Holdings
from resolver.stores.opening import open_store
from resolver.stores.protocol import Store, StoreSettings

T = TypeVar("T")


def holdings_of(settings: StoreSettings) -> Holdings:
    """Tries the store, before anything is written."""
    return asking(settings, lambda store: store.current()).holdings


def asking(settings: StoreSettings, question: Callable[[Store], Awaitable[T]]) -> T:
    async def ask() -> T:
        store = open_store(settings)
        try:
            return await question(store)
        finally:
            await store.close()

    return asyncio.run(ask())
