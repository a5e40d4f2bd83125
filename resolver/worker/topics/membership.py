"""The worker's place in its consumer group: what it reads, when it may send, and what it commits."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import NoOffsetForPartitionError, OffsetOutOfRangeError

from resolver.kafka.connecting import FAILURES, client_options, describe, stop_consumer
from resolver.kafka.internals import BadHeaderRecord
from resolver.worker.metrics import Metrics
from resolver.worker.settings import Topics, WorkerSettings
from resolver.worker.topics.offsets import (
    Offsets,
    TopicWatch,
    offsets_in_range,
    starting_offsets,
    with_topic_id,
)

_BATCH_BYTES = 8 * 2**20
_PARTITION_BYTES = 2 * 2**20
_HANDFUL = 32
"""Messages taken at once, so that a batch of large ones cannot go far past its limit in bytes."""
_COMMIT_SECONDS = 0.2
_NEVER = 2**31 - 1

log = structlog.get_logger()


@dataclass
class Intake:
    """A batch as it was read."""

    records: list[ConsumerRecord]
    ends: Offsets
    """How far each partition has been read. That includes offsets with no message, as of an aborted one."""
    assignment: int
    read_at: float

    def documents(self) -> list[bytes]:
        """What there is to resolve: all but the tombstones, and the messages that are rejected unread."""
        return [
            each.value
            for each in self.records
            if each.value is not None and type(each) is not BadHeaderRecord
        ]


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """Kafka does not stop a worker that has lost a partition from sending an old version after the new
    owner's newer one. So a worker sends only under a lease: a commit that succeeded proves that the
    partitions stay ours for one session timeout.
    """

    def __init__(self, settings: WorkerSettings, topics: Topics, metrics: Metrics) -> None:
        self._settings = settings
        self._topics = topics
        self._metrics = metrics
        self._topic_id = ""
        session_ms = int(settings.session_timeout * 1000)
        options = client_options(topics.kafka)
        rebalance_ms = max(session_ms, options["request_timeout_ms"])
        self._consumer = AIOKafkaConsumer(
            **options | {"request_timeout_ms": rebalance_ms + 5000},
            group_id=settings.group,
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 4),
            rebalance_timeout_ms=rebalance_ms,
            # While the store is down we take nothing, and heartbeats alone keep us in the group.
            max_poll_interval_ms=_NEVER,
            # A fetch for idle partitions holds up the busy ones on the same broker for this long.
            fetch_max_wait_ms=50,
            fetch_max_bytes=_BATCH_BYTES,
            max_partition_fetch_bytes=_PARTITION_BYTES,
            metadata_max_age_ms=30_000,
        )
        self._assignment = 0
        self._sending = asyncio.Lock()
        self._passed: Offsets = {}
        """Every message before these offsets has had its outputs acknowledged."""
        self._committed: Offsets = {}
        self._proved_at = float("-inf")
        self._in_hand = 0
        self._given: list[TopicPartition] | None = None
        """Partitions that the group has given us, until we know where to read them from."""
        self.is_assigned = False

    async def join(self, topics: TopicWatch) -> None:
        await self._consumer.start()
        await topics.check(self._consumer)
        self._topic_id = topics.source_id
        self._consumer.subscribe([self._topics.source], listener=self)

    async def check_topics(self, topics: TopicWatch) -> None:
        async with asyncio.timeout(self._settings.session_timeout):
            await topics.check(self._consumer)

    async def leave(self) -> None:
        await self._let_go()
        await stop_consumer(self._consumer)

    async def take(self) -> Intake | None:
        """All that has arrived, up to the size of a batch. None after a short wait for nothing."""
        if self._given is not None:
            await self._begin_reading(self._given)
        assignment, most = self._assignment, self._settings.batch_size
        records = await self._fetch(min(_HANDFUL, most), wait_ms=200 if self.is_assigned else 20)
        read_at, size, found = time.monotonic(), 0, records
        while found and len(records) < most:
            size += sum([record.serialized_value_size for record in found])
            found = await self._fetch(min(_HANDFUL, most - len(records))) if size < _BATCH_BYTES else []
            records += found
        if not (self.is_assigned and self.holds(assignment)):
            return None  # They are read again once we know where to begin.
        ends = {partition: await self._consumer.position(partition) for partition in self._passed}
        if not records and not self._in_hand:
            self._passed = ends
        self._in_hand += len(records)
        return Intake(records, ends, assignment, read_at) if records else None

    async def _begin_reading(self, partitions: list[TopicPartition]) -> None:
        # The lock holds back a rebalance, so the partitions stay ours meanwhile.
        async with self._sending, asyncio.timeout(self._topics.kafka.timeout):
            if self._given is not partitions:
                return
            self._passed = await starting_offsets(self._consumer, partitions, self._topic_id, self._metrics)
            for partition, offset in self._passed.items():
                self._consumer.seek(partition, offset)
            if self._passed:
                # With no offset of its own, the group could not tell later what retention had removed.
                await self._commit(self._topics.kafka.timeout)
            if self._given is partitions:
                self._given, self.is_assigned = None, True

    async def _fetch(self, most: int, wait_ms: int = 0) -> list[ConsumerRecord]:
        try:
            found = await self._consumer.getmany(timeout_ms=wait_ms, max_records=most)
        except NoOffsetForPartitionError:
            return []  # A new partition, which `_begin_reading` has yet to see.
        except OffsetOutOfRangeError as error:
            assignment = self._assignment
            if self.is_assigned:
                offsets = await offsets_in_range(self._consumer, error.args[0], self._metrics)
                for partition in offsets if self.holds(assignment) else ():
                    self._consumer.seek(partition, offsets[partition])
            return []
        return [record for records in found.values() for record in records]

    def holds(self, assignment: int) -> bool:
        """After a rebalance, what was not passed on is read again from the committed offsets."""
        return assignment == self._assignment

    def has_lease(self) -> bool:
        return self._lease_seconds() > 0

    def _lease_seconds(self) -> float:
        return self._proved_at + 0.9 * self._settings.session_timeout - time.monotonic()

    async def pass_on(self, intake: Intake, send: Callable[[], Awaitable[None]]) -> None:
        async with self._sending:
            if not self.holds(intake.assignment):
                return
            # 1. Prove that the partitions are still ours.
            await self._commit_if_older_than(self._settings.session_timeout / 4)
            # 2. Send, and give up if the proof cannot be renewed in time.
            await self._under_lease(send)
            # 3. Only now may the offsets move.
            self._passed |= intake.ends
            if self.holds(intake.assignment):
                self._in_hand -= len(intake.records)
            await self._commit_if_older_than(_COMMIT_SECONDS)

    async def commit_while_idle(self) -> None:
        if not self._sending.locked():
            async with self._sending:
                if self._passed != self._committed:
                    await self._commit(self._topics.kafka.timeout)

    async def lag(self) -> tuple[int, int]:
        """The messages still to pass on, and the partitions held."""
        assignment, partitions = self._assignment, self._consumer.assignment() if self.is_assigned else ()
        if not partitions:
            return 0, 0
        async with asyncio.timeout(self._settings.session_timeout):
            lag = 0
            for partition, end in (await self._consumer.end_offsets(list(partitions))).items():
                if assignment != self._assignment:
                    return await self.lag()
                lag += max(0, end - await self._consumer.position(partition))
        return lag + self._in_hand, len(partitions)

    async def on_partitions_revoked(self, revoked: Any) -> None:
        await self._let_go()

    async def on_partitions_assigned(self, assigned: Any) -> None:
        self._given = list(assigned)
        log.info("assigned", partitions=sorted(each.partition for each in assigned))

    async def _let_go(self) -> None:
        """Lets the batch that is being sent finish and commits it. Any other batch is void."""
        self._assignment += 1
        self._in_hand, self._given, self.is_assigned = 0, None, False
        async with self._sending:
            try:
                if self._passed != self._committed:
                    await self._commit(self._settings.session_timeout / 4)
            except FAILURES as error:
                log.warning("some messages will be passed on again", cause=describe(error))
            self._passed, self._committed, self._proved_at = {}, {}, float("-inf")

    async def _under_lease(self, send: Callable[[], Awaitable[None]]) -> None:
        session = self._settings.session_timeout
        sending = asyncio.ensure_future(send())
        try:
            while not (await asyncio.wait([sending], timeout=session / 4))[0]:
                await self._commit(self._lease_seconds())
            sending.result()
        finally:
            sending.cancel()

    async def _commit_if_older_than(self, seconds: float) -> None:
        if time.monotonic() - self._proved_at > seconds:
            await self._commit(self._topics.kafka.timeout)

    async def _commit(self, seconds: float) -> None:
        offsets, began = dict(self._passed), time.monotonic()
        async with asyncio.timeout(seconds):
            await self._consumer.commit(with_topic_id(offsets, self._topic_id))
        self._committed, self._proved_at = offsets, began
