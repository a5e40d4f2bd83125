"""The worker's place in its consumer group: what it reads, when it may send, and what it commits."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition

from resolver.errors import InvalidInput
from resolver.kafka.closing import stop_consumer
from resolver.kafka.connecting import FAILURES, describe
from resolver.worker.settings import WorkerSettings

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
    starts: dict[TopicPartition, int]
    ends: dict[TopicPartition, int]
    assignment: int
    read_at: float


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """Kafka does not stop a worker that has lost a partition from sending an old version after the new
    owner's newer one. So a worker sends only under a lease: a commit that succeeded proves that the
    partitions stay ours for one session timeout.
    """

    def __init__(self, settings: WorkerSettings) -> None:
        self._settings = settings
        session_ms = int(settings.session_timeout * 1000)
        options = settings.kafka.client_options()
        rebalance_ms = max(session_ms, options["request_timeout_ms"])
        self._consumer = AIOKafkaConsumer(
            **options | {"request_timeout_ms": rebalance_ms + 5000},
            group_id=settings.group,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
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
        self._passed: dict[TopicPartition, int] = {}
        """Every message before these offsets has had its outputs acknowledged."""
        self._committed: dict[TopicPartition, int] = {}
        self._proved_at = float("-inf")
        self._in_hand = 0
        self.is_assigned = False

    async def join(self) -> None:
        await self._consumer.start()
        self._consumer.subscribe([self._settings.topics.source], listener=self)

    async def leave(self) -> None:
        await self._let_go()
        await stop_consumer(self._consumer)

    async def take(self) -> Intake | None:
        """All that has arrived, up to the size of a batch. None after a short wait for nothing."""
        try:
            return await self._take(self._settings.batch_size)
        except UnicodeDecodeError:
            raise InvalidInput(
                f"topic {self._settings.topics.source}: a message soon after the committed offsets "
                "has a header whose name is not UTF-8, and the client cannot read past it"
            ) from None

    async def _take(self, most: int) -> Intake | None:
        found = await self._consumer.getmany(timeout_ms=200, max_records=min(_HANDFUL, most))
        intake = Intake([], {}, {}, self._assignment, time.monotonic())
        size = 0
        while found:
            for partition, records in found.items():
                intake.starts.setdefault(partition, records[0].offset)
                intake.ends[partition] = records[-1].offset + 1
                intake.records += records
                size += sum([record.serialized_value_size for record in records])
            room = min(_HANDFUL, most - len(intake.records))
            found = await self._consumer.getmany(max_records=room) if room and size < _BATCH_BYTES else {}
        self._in_hand += len(intake.records)
        return intake if intake.records else None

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
            self._passed = intake.starts | self._passed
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
                    await self._commit(self._settings.kafka.timeout)

    async def lag(self) -> tuple[int, int]:
        """The messages still to pass on, and the partitions held. It fails if the brokers are down."""
        assignment, partitions = self._assignment, self._consumer.assignment() if self.is_assigned else ()
        async with asyncio.timeout(self._settings.session_timeout):
            if not partitions:
                await self._consumer.topics()
                return 0, 0
            lag = 0
            for partition, end in (await self._consumer.end_offsets(list(partitions))).items():
                if assignment != self._assignment:
                    return await self.lag()
                lag += max(0, end - await self._consumer.position(partition))
        return lag + self._in_hand, len(partitions)

    async def on_partitions_revoked(self, revoked: Any) -> None:
        await self._let_go()

    async def on_partitions_assigned(self, assigned: Any) -> None:
        self.is_assigned = True
        log.info("assigned", partitions=sorted(each.partition for each in assigned))

    async def _let_go(self) -> None:
        """Lets the batch that is being sent finish and commits it. Any other batch is void."""
        self._assignment += 1
        self._in_hand, self.is_assigned = 0, False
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
            await self._commit(self._settings.kafka.timeout)

    async def _commit(self, patience: float) -> None:
        offsets, began = dict(self._passed), time.monotonic()
        async with asyncio.timeout(patience):
            await self._consumer.commit(offsets)
        self._committed, self._proved_at = offsets, began
