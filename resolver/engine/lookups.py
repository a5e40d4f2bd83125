"""Answers the rules' questions from a store."""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from resolver.rules.facts import Facts, Lookup
from resolver.stores.protocol import Generation, GenerationReplaced, Store

T = TypeVar("T")
_RESTARTS = 4


class Stopwatch:
    seconds = 0.0


async def run_lookup(
    generation: Generation, facts: Facts, lookup: Lookup[T], waited: Stopwatch | None = None
) -> T:
    """Runs a look-up to its end, asking the store at each pause. Only one at a time may use `facts`."""
    while True:
        try:
            next(lookup)
        except StopIteration as finished:
            result: T = finished.value
            return result
        started = time.perf_counter()
        records = await generation.get(facts.wanted_identifiers) if facts.wanted_identifiers else {}
        found = await generation.find(facts.wanted_keys) if facts.wanted_keys else {}
        facts.learn(records, found)
        if waited:
            waited.seconds += time.perf_counter() - started


async def on_one_generation(store: Store, task: Callable[[Generation], Awaitable[T]]) -> T:
    """Runs a task against the newest generation, and starts it again if a load finishes under it."""
    for _ in range(_RESTARTS):
        with suppress(GenerationReplaced):
            return await task(await store.current())
    return await task(await store.current())
