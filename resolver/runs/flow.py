"""The loop of a run: read chunks, hand them out, write the results in order, and checkpoint."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, aclosing, nullcontext, suppress
from functools import cached_property
from typing import Any

from resolver.errors import InvalidInput
from resolver.processes import Pool
from resolver.runs.chunk import Chunk, Processed
from resolver.runs.display import progress_display
from resolver.runs.folder import Folder
from resolver.runs.plan import Feed, Plan, Processor, RunSettings

_CHECKPOINT_SECONDS = 0.5
_CHUNKS_PER_SECOND = 10
"""Under a rate limit, so that the flow is even."""


class Processing:
    """A pool's work. Each process makes its own loop and its own connections on first use."""

    def __init__(self, processor: Callable[[], Processor[Any]]) -> None:
        self._make_processor = processor

    @cached_property
    def _started(self) -> tuple[asyncio.AbstractEventLoop, Processor[Any]]:
        return asyncio.new_event_loop(), self._make_processor()

    def __call__(self, chunk: Chunk[Any]) -> Processed:
        loop, processor = self._started
        return loop.run_until_complete(processor.process(chunk))


async def flow(
    plan: Plan[Any], settings: RunSettings, pool: Pool[Chunk[Any], Processed], folder: Folder
) -> None:
    in_hand: deque[tuple[Chunk[Any], Future[Any]]] = deque()
    state, rate = folder.progress, settings.rate
    save_at = not_before = time.monotonic()

    async def settle_oldest() -> None:
        """Output goes before the checkpoint that covers it, so a kill leaves no gap."""
        nonlocal save_at, not_before
        chunk, running = in_hand.popleft()
        with suppress(Exception):  # Collecting raises it again, with a clearer message.
            await asyncio.wrap_future(running)
        processed = pool.collect(running)
        counts = processed.counts
        counts.tombstones = sum(message.value is None for message in chunk.messages or ())
        counts.read += counts.tombstones
        if rate:
            not_before = max(not_before + (counts.read - counts.skipped) / rate, time.monotonic())
            await asyncio.sleep(not_before - time.monotonic())
        if feed:
            await feed.send(chunk, processed)
        folder.write(processed)
        state.position = chunk.position
        state.counts.add(counts)
        if feed or time.monotonic() >= save_at:
            folder.save()
            save_at = time.monotonic() + _CHECKPOINT_SECONDS
        show(state.counts)

    most = max(1, int(rate / _CHUNKS_PER_SECOND)) if rate else None
    feeding: AbstractAsyncContextManager[Feed | None] = (
        nullcontext() if settings.dry_run or not plan.feed else plan.feed
    )
    with progress_display() as (advance, show):
        async with feeding as feed, aclosing(plan.source.chunks(state.position, most, advance)) as chunks:
            damage = None
            while True:
                try:
                    chunk = await anext(chunks)
                except StopAsyncIteration:
                    break
                except InvalidInput as error:
                    damage = error  # What came before it is whole, and is kept.
                    break
                in_hand.append((chunk, pool.start(Chunk(chunk.source, chunk.read))))
                if len(in_hand) == pool.capacity:
                    await settle_oldest()
            while in_hand:
                await settle_oldest()
            if damage:
                folder.save()
                raise damage
