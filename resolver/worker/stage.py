"""One connection's life: read a batch, resolve it, pass it on. The next is resolved while one is sent."""

import asyncio
import gc
import time
from contextlib import suppress

from tenacity import AsyncRetrying, RetryCallState, RetryError, retry_if_exception_type, wait_exponential

from resolver.errors import InvalidSetting, KafkaUnavailable, ResolverError, StoreUnavailable
from resolver.kafka.connecting import FAILURES, describe
from resolver.kafka.sender import Sender
from resolver.telemetry.metrics import Metrics
from resolver.worker.breaker import Breaker
from resolver.worker.health import Health
from resolver.worker.membership import Intake, Membership
from resolver.worker.outputs import documents_of, send_outputs
from resolver.worker.settings import WorkerSettings
from resolver.worker.topic_watch import TopicWatch
from resolver.works.outcome import Batch
from resolver.works.resolver import WorkResolver

_WATCH_SECONDS = 1.0


class _BreakerOpen(ResolverError):
    pass


class Stage:
    def __init__(
        self,
        settings: WorkerSettings,
        engine: WorkResolver,
        breaker: Breaker,
        topics: TopicWatch,
        health: Health,
        metrics: Metrics,
    ) -> None:
        self._settings = settings
        self._engine = engine
        self._breaker = breaker
        self._topics = topics
        self._health = health
        self._metrics = metrics
        self._group = Membership(settings, metrics)
        self._sender = Sender(settings.kafka, self._group.has_lease)
        self._passing: asyncio.Task[None] | None = None

    async def start(self) -> None:
        await self._group.join(self._topics)

    async def run(self) -> None:
        """Ends only with a failure of Kafka, or by being cancelled."""
        tasks = [asyncio.create_task(self._flow()), asyncio.create_task(self._watch())]
        try:
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()
        finally:
            for task in tasks:
                task.cancel()

    async def _flow(self) -> None:
        while True:
            self._check_sending()
            intake = await self._group.take()
            if intake is None:
                await self._group.commit_while_idle()
            elif batch := await self._resolve(intake):
                if self._passing:
                    await asyncio.shield(self._passing)
                self._passing = asyncio.create_task(self._pass_on(intake, batch))
                await _let_others_run()

    async def close(self, seconds: float) -> None:
        """Gives the batch that is being sent some time to finish, and leaves the group, even if cancelled."""
        closing = asyncio.create_task(self._close(seconds))
        try:
            await asyncio.shield(closing)
        finally:
            await closing

    async def _close(self, seconds: float) -> None:
        self._health.in_group = False
        if self._passing:
            with suppress(ResolverError, *FAILURES):
                await asyncio.wait_for(self._passing, seconds)
        await self._sender.close()
        await self._group.leave()

    def _check_sending(self) -> None:
        if self._passing and self._passing.done():
            self._passing.result()

    async def _resolve(self, intake: Intake) -> Batch | None:
        """Waits out the store and the breaker, for as long as the batch is ours."""
        documents = documents_of(intake.records)
        # Tenacity's objects are in a cycle. If they held the intake, it would wait for the collector.
        assignment = intake.assignment

        def say_why(state: RetryCallState) -> None:
            gc.collect()  # Each failure's traceback holds a batch.
            error = state.outcome and state.outcome.exception()
            self._health.waiting("breaker" if isinstance(error, _BreakerOpen) else "store", str(error))
            self._check_sending()

        retrying = AsyncRetrying(
            # Credentials that worked at the start can be refused by a server that is itself starting.
            retry=retry_if_exception_type((StoreUnavailable, InvalidSetting, _BreakerOpen)),
            wait=wait_exponential(multiplier=0.1, max=2),
            stop=lambda _: not self._group.holds(assignment),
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
        async def send() -> None:
            outcomes = await send_outputs(self._sender, self._settings.topics, intake.records, batch)
            self._metrics.count(batch, outcomes, time.monotonic() - intake.read_at)
            self._health.not_waiting("kafka")
            self._health.progressed()

        try:
            await self._group.pass_on(intake, send)
        except BaseException:
            await self._sender.close()  # At once: a retry must not outlive the lease.
            raise

    async def _watch(self) -> None:
        """With its brokers down, or its topic gone, a consumer only looks idle."""
        while True:
            try:
                await self._group.check_topics(self._topics)
                lag, partitions = await self._group.lag()
            except FAILURES as error:
                self._health.waiting("kafka", f"the brokers do not answer: {describe(error)}")
            except KafkaUnavailable as error:
                self._health.waiting("kafka", str(error))  # At once, since closing can take a while.
                raise
            else:
                self._metrics.lag.set(lag)
                self._metrics.partitions.set(partitions)
                self._health.in_group = self._group.is_assigned
                if self._group.is_assigned and not lag:
                    self._health.not_waiting("kafka")
                    self._health.progressed()
            await asyncio.sleep(_WATCH_SECONDS if self._health.in_group else _WATCH_SECONDS / 10)


async def _let_others_run() -> None:
    """Resolving from a warm cache never waits, so the batch before must be given its chance to leave."""
    for _ in range(12):
        await asyncio.sleep(0)
