"""The worker's connection to Kafka: it reads one topic, and writes three."""

import asyncio

from resolver.errors import KafkaUnavailable
from resolver.kafka.connecting import FAILURES, describe, probe, translated
from resolver.kafka.sender import Sender
from resolver.worker.health import Health
from resolver.worker.metrics import Metrics
from resolver.worker.settings import Topics, WorkerSettings
from resolver.worker.stage import OnSent
from resolver.worker.topics.membership import Intake, Membership
from resolver.worker.topics.outputs import send_outputs
from resolver.worker.topics.watch import TopicWatch
from resolver.works.outcome import Batch

_WATCH_SECONDS = 1.0


class TopicConnection:
    def __init__(
        self, settings: WorkerSettings, topics: Topics, watch: TopicWatch, health: Health, metrics: Metrics
    ) -> None:
        self._topics = topics
        self._watch = watch
        self._health = health
        self._metrics = metrics
        self._group = Membership(settings, topics, metrics)
        self._sender = Sender(topics.kafka, self._group.has_lease)
        self._last_assignment = 0

    async def start(self) -> None:
        await probe(self._topics.kafka)
        with translated():
            await self._group.join(self._watch)

    async def take(self) -> Intake | None:
        with translated():
            if intake := await self._group.take():
                self._last_assignment = intake.assignment
            else:
                await self._group.commit_while_idle()
        return intake

    def holds_last_taken(self) -> bool:
        return self._group.holds(self._last_assignment)

    async def pass_on(self, intake: Intake, batch: Batch, on_sent: OnSent) -> None:
        async def send() -> None:
            on_sent(await send_outputs(self._sender, self._topics, intake.records, batch))

        try:
            with translated():
                await self._group.pass_on(intake, send)
        except BaseException:
            await self._sender.close()  # At once: a retry must not outlive the lease.
            raise

    async def watch(self) -> None:
        """With its brokers down, or its topic gone, a consumer only looks idle."""
        while True:
            try:
                await self._group.check_topics(self._watch)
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

    async def close(self) -> None:
        await self._sender.close()
        await self._group.leave()
