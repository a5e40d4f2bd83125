"""Sends messages in order, and returns only when the broker has acknowledged every one."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import structlog
from aiokafka import errors

from resolver.kafka.connecting import client_options, ensure_topics
from resolver.kafka.internals import Producer, TopicState, new_batch, topic_states
from resolver.kafka.message import Message, spread_of
from resolver.kafka.settings import KafkaSettings

_FIRST_BATCH_BYTES = 1_000_000
"""Just under Kafka's default `max.message.bytes`. A topic that refuses it gets smaller batches."""
_TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)

log = structlog.get_logger()


class Outgoing(NamedTuple):
    """What is to go to one topic."""

    messages: Iterable[Message]
    if_too_large: Callable[[Message], Sequence[Message]]
    """What to send in place of a message that its topic refuses, even alone and compressed."""


class _PartitionQueue:
    """What is still to go to one partition. A batch leaves only when the one before it is acknowledged."""

    def __init__(self, topic: str, partition: int, outgoing: Outgoing) -> None:
        self.topic = topic
        self.partition = partition
        self.if_too_large = outgoing.if_too_large
        self.waiting: deque[Message] = deque()
        self.compressed_alone: Message | None = None
        """The message that was too large as it stood, and now goes compressed."""
        self.keyed = False
        """Whether its last batch was sent with spare keys."""
        self.restamp_count = 1
        """How many timestamps to give up, if the topic refuses the next batch for them."""


class Sender:
    """One `send` at a time. After it has raised or been cancelled, only `close` may follow."""

    def __init__(
        self,
        settings: KafkaSettings,
        may_write: Callable[[], bool] = lambda: True,
        warn: Callable[[str, str], None] = lambda topic, text: log.warning(text, topic=topic),
    ) -> None:
        self._warn = warn
        self._settings = settings
        self._may_write = may_write
        self._producer: Producer | None = None
        self._batch_bytes: dict[str, int] = defaultdict(lambda: _FIRST_BATCH_BYTES)
        self._compacted: set[str] = set()
        self._restamped: set[str] = set()

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            await producer.abort()

    async def ensure(self, topics: Sequence[str]) -> dict[str, TopicState]:
        """Call it before the first send, if the broker may create these topics. A send never does."""
        return await ensure_topics(await self._connected(), topics, self._settings.timeout)

    async def states(self, topics: Sequence[str]) -> dict[str, TopicState]:
        """Of those that exist."""
        async with asyncio.timeout(self._settings.timeout):
            return await topic_states(await self._connected(), topics)

    async def send(self, by_topic: Mapping[str, Outgoing]) -> None:
        queues = [queue for topic, each in by_topic.items() for queue in await self._queues(topic, each)]
        while queues := [queue for queue in queues if queue.waiting]:
            producer = await self._connected()
            ends = await asyncio.gather(
                *[self._drain(producer, queue) for queue in queues], return_exceptions=True
            )
            for end in ends:
                if isinstance(end, BaseException):
                    raise end
            if not all(ends):
                # After a refusal, this producer's sequence numbers no longer match the broker's.
                await self.close()

    async def _connected(self) -> Producer:
        if self._producer is None:
            self._producer = Producer(**client_options(self._settings), enable_idempotence=True)
            self._producer.write_only_when(self._may_write)
            await self._producer.start()
        return self._producer

    async def _queues(self, topic: str, outgoing: Outgoing) -> list[_PartitionQueue]:
        async with asyncio.timeout(self._settings.timeout):
            partitions = await (await self._connected()).partitions_for(topic)
        queues = [_PartitionQueue(topic, number, outgoing) for number in range(len(partitions))]
        for message in outgoing.messages:
            if message.spread is None:
                message.spread = spread_of(message.key or message.spare_key or b"")
            queues[message.spread % len(queues)].waiting.append(message)
        return queues

    async def _drain(self, producer: Producer, queue: _PartitionQueue) -> bool:
        """False after a refusal that a new producer can get past."""
        while queue.waiting:
            batch = self._pack(queue)
            count, size = batch.record_count(), batch.size()
            try:
                async with asyncio.timeout(self._settings.timeout):
                    await (await producer.send_batch(batch, queue.topic, partition=queue.partition))
            except _TOO_LARGE:
                self._make_smaller(queue, count, size)
                return False
            except errors.InvalidTimestampError:
                if not self._restamp(queue, count):
                    raise
                return False
            except errors.UnknownError:
                # aiokafka has no name for INVALID_RECORD, which is how a compacted topic asks for a key.
                has_keyless = any(message.key is None for message in islice(queue.waiting, count))
                if not has_keyless or queue.keyed:
                    raise
                self._compacted.add(queue.topic)
                return False
            for _ in range(count):
                queue.waiting.popleft()
            queue.restamp_count = 1
        return True

    def _pack(self, queue: _PartitionQueue) -> Any:
        if queue.compressed_alone is queue.waiting[0]:
            batch, messages = new_batch(0, "gzip"), islice(queue.waiting, 1)
        else:
            batch = new_batch(self._batch_bytes[queue.topic], self._settings.compression)
            messages = islice(queue.waiting, None)
        now = int(time.time() * 1000)
        queue.keyed = keyed = queue.topic in self._compacted
        for message in messages:
            key = (message.spare_key or b"") if keyed and message.key is None else message.key
            stamp = now if message.timestamp is None else message.timestamp
            if (
                batch.append(timestamp=stamp, key=key, value=message.value, headers=[*message.headers])
                is None
            ):
                break
        return batch

    def _restamp(self, queue: _PartitionQueue, count: int) -> bool:
        """Gives the time of sending to the messages whose own time is furthest from it.

        A topic can limit how far ahead or behind a timestamp is, and does not say which message broke the
        limit. So those in the future go first, and then more of the oldest after each refusal.
        """
        now = time.time() * 1000
        stamped = [each for each in islice(queue.waiting, count) if each.timestamp is not None]
        refused = [each for each in stamped if (each.timestamp or 0) > now]
        if not refused:
            refused = sorted(stamped, key=lambda each: each.timestamp or 0)[: queue.restamp_count]
            queue.restamp_count *= 4
        for message in refused:
            message.timestamp = None
        if refused and queue.topic not in self._restamped:
            self._restamped.add(queue.topic)
            self._warn(queue.topic, "some timestamps are outside the topic's limits, and are replaced")
        return bool(refused)

    def _make_smaller(self, queue: _PartitionQueue, count: int, size: int) -> None:
        """The limit applies to a whole batch, so only a message that fails alone is itself too large."""
        if count > 1:
            self._batch_bytes[queue.topic] = min(self._batch_bytes[queue.topic], size // 2)
            self._warn(queue.topic, f"sending smaller batches, of {self._batch_bytes[queue.topic]} bytes")
        elif queue.compressed_alone is not queue.waiting[0]:
            queue.compressed_alone = queue.waiting[0]
        else:
            queue.waiting.extendleft(reversed(queue.if_too_large(queue.waiting.popleft())))
