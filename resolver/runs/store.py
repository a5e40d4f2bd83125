"""How a run asks the store: before it begins, and through an outage."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from tenacity import (
    AsyncRetrying,
    RetryCallState,
    retry_if_exception_type,
    stop_after_delay,
    wait_exponential,
)

from resolver.authorities.holdings import Holdings
from resolver.errors import StoreUnavailable
from resolver.progress import say
from resolver.stores.opening import opened_store
from resolver.stores.protocol import Store, StoreSettings

T = TypeVar("T")


def holdings_of(settings: StoreSettings) -> Holdings:
    """Tries the store, before anything is written."""
    return asking(settings, lambda store: store.current()).holdings


def asking(settings: StoreSettings, question: Callable[[Store], Awaitable[T]]) -> T:
    async def ask() -> T:
        async with opened_store(settings) as store:
            return await question(store)

    return asyncio.run(ask())


def waiting_out(seconds: float) -> AsyncRetrying:
    """An outage is not a finding. Use it as `await waiting_out(600)(function, *arguments)`."""

    def say_why(state: RetryCallState) -> None:
        if state.attempt_number == 1 and state.outcome:
            say(f"Waiting up to {seconds:g} seconds: {state.outcome.exception()}")

    return AsyncRetrying(
        retry=retry_if_exception_type(StoreUnavailable),
        wait=wait_exponential(multiplier=0.2, max=5),
        stop=stop_after_delay(seconds),
        before_sleep=say_why,
        reraise=True,
    )
