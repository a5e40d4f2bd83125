"""One connection's life: read a batch, resolve it, pass it on. The next is resolved while one is sent."""

import asyncio
import gc
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Generic, Protocol, TypeVar

import structlog
from tenacity import AsyncRetrying, RetryCallState, RetryError, retry_if_exception_type, wait_exponential

from resolver.errors import InvalidSetting, ResolverError, StoreUnavailable
from resolver.rules.codes import Code
from resolver.worker.health import Cause, Health
from resolver.worker.metrics import Metrics
from resolver.works.outcome import Batch, Outcome
from resolver.works.resolver import WorkResolver

OnSent = Callable[[Mapping[str, int]], None]
"""Takes the number of each outcome in a batch."""

log = structlog.get_logger()


class Breaker:
    """Stops the flow when so many Works are rejected or demoted that the store or the rules must be wrong."""

    def __init__(self, share: float, window: int) -> None:
        self._share = share
        self._window = window
        self._seen = 0
        self._harmed: deque[int] = deque()
        """The numbers of the Works in the window that were rejected or demoted."""
        self._opened_on: str | None = None
        self._own_fault: str | None = None

    def admits(self, batch: Batch) -> bool:
        """Once open, it closes only for a new generation of the store that treats the batch better."""
        harmed = [index for index, outcome in enumerate(batch.outcomes) if _is_harmed(outcome)]
        generation = batch.holdings.generation
        if self._opened_on is not None:
            if generation == self._opened_on or len(harmed) > self._share * len(batch.outcomes):
                return False
            self._opened_on = None
            self._harmed.clear()
        else:
            for index in harmed:
                self._harmed.append(self._seen + index)
                while self._harmed[0] <= self._seen + index - self._window:
                    self._harmed.popleft()
                if len(self._harmed) > self._share * self._window:
                    self._opened_on, self._own_fault = generation, _own_fault_in(batch, len(harmed))
                    return False
        self._seen += len(batch.outcomes)
        return True

    def forget(self) -> None:
        """For when the last Works will come again. One batch that is tried often must not fill the window."""
        self._harmed.clear()

    def reason(self) -> str:
        harm = (
            f"more than {self._share * 100:g}% of {self._window} Works in a row would be rejected or demoted"
        )
        if self._own_fault:
            return f"{harm}. Go back to a release that worked, since the cause is {self._own_fault}"
        return f"{harm}. Reload the store, or restart with a higher --breaker-share if they deserve it"


def _own_fault_in(batch: Batch, harmed: int) -> str | None:
    """The reason for one `internal-error`, if those are most of the harm."""
    reasons = [
        each.rejection for each in batch.outcomes if (each.rejection or "").startswith(Code.INTERNAL_ERROR)
    ]
    return reasons[0] if 2 * len(reasons) > harmed else None


def _is_harmed(outcome: Outcome) -> bool:
    """A document that is not a Work says nothing about the store or the rules, and must not stop the rest."""
    return outcome.demoted or not (outcome.rejection or Code.INVALID_WORK).startswith(Code.INVALID_WORK)


class Taken(Protocol):
    """A batch as it was read."""

    read_at: float

    def documents(self) -> list[bytes]:
        """What there is to resolve."""


Intake = TypeVar("Intake", bound=Taken)


class Connection(Protocol[Intake]):
    """Where Works come from and where they go. After any failure, a new one goes on from the saved place."""

    async def start(self) -> None: ...

    async def take(self) -> Intake | None:
        """The next batch. None after a short wait for nothing."""

    def holds_last_taken(self) -> bool:
        """False once that batch is another worker's to pass on."""

    async def pass_on(self, intake: Intake, batch: Batch, on_sent: OnSent) -> None:
        """Sends the outputs, and only then moves the saved place. It is given one batch at a time."""

    async def watch(self) -> None:
        """Keeps the health and the lag up to date, even while the flow waits. It ends only by failing."""

    async def close(self) -> None: ...


class _BreakerOpen(ResolverError):
    pass


class Stage(Generic[Intake]):
    def __init__(
        self,
        connection: Connection[Intake],
        cause: Cause,
        engine: WorkResolver,
        breaker: Breaker,
        health: Health,
        metrics: Metrics,
    ) -> None:
        """`cause` is what the worker is said to wait for when the connection fails."""
        self._connection = connection
        self._cause = cause
        self._engine = engine
        self._breaker = breaker
        self._health = health
        self._metrics = metrics
        self._passing: asyncio.Task[None] | None = None

    async def start(self) -> None:
        await self._connection.start()

    async def run(self) -> None:
        """Ends only with a failure of the connection, or by being cancelled."""
        tasks = [asyncio.create_task(self._flow()), asyncio.create_task(self._connection.watch())]
        try:
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()
        finally:
            for task in tasks:
                task.cancel()

    async def _flow(self) -> None:
        while True:
            self._check_sending()
            intake = await self._connection.take()
            if intake and (batch := await self._resolve(intake.documents())):
                if self._passing:
                    await asyncio.shield(self._passing)
                self._passing = asyncio.create_task(self._pass_on(intake, batch))
                await _let_others_run()

    async def close(self, seconds: float) -> None:
        """Gives the batch that is being sent some time to finish, and disconnects, even if cancelled."""
        closing = asyncio.create_task(self._close(seconds))
        try:
            await asyncio.shield(closing)
        finally:
            await closing

    async def _close(self, seconds: float) -> None:
        self._health.in_group = False
        if self._passing:
            with suppress(ResolverError, TimeoutError):
                await asyncio.wait_for(self._passing, seconds)
        await self._connection.close()

    def _check_sending(self) -> None:
        if self._passing and self._passing.done():
            self._passing.result()

    async def _resolve(self, documents: list[bytes]) -> Batch | None:
        """Waits out the store and the breaker, for as long as the batch is ours."""

        def say_why(state: RetryCallState) -> None:
            gc.collect()  # Each failure's traceback holds a batch.
            error = state.outcome and state.outcome.exception()
            self._health.waiting("breaker" if isinstance(error, _BreakerOpen) else "store", str(error))
            self._check_sending()

        retrying = AsyncRetrying(
            # Credentials that worked at the start can be refused by a server that is itself starting.
            retry=retry_if_exception_type((StoreUnavailable, InvalidSetting, _BreakerOpen)),
            wait=wait_exponential(multiplier=0.1, max=2),
            stop=lambda _: not self._connection.holds_last_taken(),
            before_sleep=say_why,
        )
        self._health.has_batch = True
        try:
            return await retrying(self._try, documents)
        except RetryError:
            return None
        finally:
            self._health.has_batch = False
            self._health.not_waiting("breaker")

    async def _try(self, documents: list[bytes]) -> Batch:
        batch = await self._engine.resolve(documents)
        self._health.not_waiting("store")
        if not self._breaker.admits(batch):
            raise _BreakerOpen(self._breaker.reason())
        return batch

    async def _pass_on(self, intake: Intake, batch: Batch) -> None:
        def on_sent(outcomes: Mapping[str, int]) -> None:
            self._metrics.count(batch, outcomes, time.monotonic() - intake.read_at)
            self._health.not_waiting(self._cause)
            self._health.progressed()

        await self._connection.pass_on(intake, batch, on_sent)


def name_of(outcome: Outcome) -> str:
    """As the metrics have it."""
    if outcome.rejection:
        return "rejected"
    return "changed" if outcome.changed else "unchanged"


def log_rejections(rejected: list[Outcome], **more: object) -> None:
    if rejected:
        first = rejected[0]
        log.info("rejected", count=len(rejected), first_work=first.work, first_reason=first.rejection, **more)
    if failed := [each for each in rejected if (each.rejection or "").startswith(Code.INTERNAL_ERROR)]:
        log.error(
            "a fault in the resolver", count=len(failed), work=failed[0].work, reason=failed[0].rejection
        )


async def _let_others_run() -> None:
    """Resolving from a warm cache never waits, so the batch before must be given its chance to leave."""
    for _ in range(12):
        await asyncio.sleep(0)
