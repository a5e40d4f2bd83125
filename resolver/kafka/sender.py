"""Sends messages in order, and returns only when the broker has acknowledged every one."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import structlog
from aiokafka import AIOKafkaProducer, errors
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.default_records import DefaultRecordBatch

from resolver.errors import InvalidSetting
from resolver.kafka.closing import disconnect
from resolver.kafka.message import Message, spread_of
from resolver.kafka.settings import CODECS, KafkaSettings

_FIRST_BATCH_BYTES = 1_000_000
"""Just under Kafka's default `max.message.bytes`. A topic that refuses it gets smaller batches."""
_TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)
_TOPIC_SECONDS = 10

log = structlog.get_logger()


class Consignment(NamedTuple):
    messages: Iterable[Message]
    if_too_large: Callable[[Message], Sequence[Message]]
    """What to send in place of a message that its topic refuses, even alone and compressed."""


class _Producer(AIOKafkaProducer):  # type: ignore[misc]
    def write_only_when(self, may_write: Callable[[], bool]) -> None:
        """Asks at the last moment, since a batch can sit in the client for any length of time."""
        send = self.client.send

        async def held_back(node: int, request: object, **options: object) -> object:
            if isinstance(request, ProduceRequest):
                await self.client.ready(node, **options)
                while not may_write():
                    await asyncio.sleep(0.05)
            return await send(node, request, **options)

        self.client.send = held_back

    async def abort(self) -> None:
        """Sends nothing more. `stop()` would wait for an idempotent producer's endless retries."""
        self._closed = True
        sending = self._sender.sender_task
        while sending and not sending.done():
            sending.cancel()
            await asyncio.sleep(0)
        await disconnect(self.client)


class _Lane:
    """What is still to go to one partition. A batch leaves only when the one before it is acknowledged."""

    def __init__(self, topic: str, partition: int, consignment: Consignment) -> None:
        self.topic = topic
        self.partition = partition
        self.if_too_large = consignment.if_too_large
        self.waiting: deque[Message] = deque()
        self.squeezed: Message | None = None
        """The message that was too large as it stood, and now goes compressed."""
        self.keyed = False
        """Whether its last batch was sent with spare keys."""


class Sender:
    """One `send` at a time. After it has raised or been cancelled, only `close` may follow."""

    def __init__(self, settings: KafkaSettings, may_write: Callable[[], bool] = lambda: True) -> None:
        self._settings = settings
        self._may_write = may_write
        self._producer: _Producer | None = None
        self._batch_bytes: dict[str, int] = defaultdict(lambda: _FIRST_BATCH_BYTES)
        self._compacted: set[str] = set()

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            await producer.abort()

    async def partitions(self, topic: str) -> int:
        producer = await self._connected()
        try:
            async with asyncio.timeout(_TOPIC_SECONDS):
                return len(await producer.partitions_for(topic))
        except (TimeoutError, errors.UnknownTopicOrPartitionError):
            # This fails in its turn if the brokers are down.
            if topic in (await producer.client.fetch_all_metadata()).topics():
                raise
            raise InvalidSetting(f"the topic {topic} does not exist, and Kafka does not create it") from None

    async def send(self, consignments: Mapping[str, Consignment]) -> None:
        lanes = [lane for topic, each in consignments.items() for lane in await self._lanes(topic, each)]
        while lanes := [lane for lane in lanes if lane.waiting]:
            producer = await self._connected()
            ends = await asyncio.gather(
                *[self._drain(producer, lane) for lane in lanes], return_exceptions=True
            )
            for end in ends:
                if isinstance(end, BaseException):
                    raise end
            if not all(ends):
                # After a refusal, this producer's sequence numbers no longer match the broker's.
                await self.close()

    async def _connected(self) -> _Producer:
        if self._producer is None:
            self._producer = _Producer(**self._settings.client_options(), enable_idempotence=True)
            self._producer.write_only_when(self._may_write)
            await self._producer.start()
        return self._producer

    async def _lanes(self, topic: str, consignment: Consignment) -> list[_Lane]:
        lanes = [_Lane(topic, number, consignment) for number in range(await self.partitions(topic))]
        for message in consignment.messages:
            if message.spread is None:
                message.spread = spread_of(message.key or message.spare_key or b"")
            lanes[message.spread % len(lanes)].waiting.append(message)
        return lanes

    async def _drain(self, producer: _Producer, lane: _Lane) -> bool:
        """False after a refusal that a new producer can get past."""
        while lane.waiting:
            batch = self._pack(lane)
            count, size = batch.record_count(), batch.size()
            try:
                async with asyncio.timeout(self._settings.timeout):
                    await (await producer.send_batch(batch, lane.topic, partition=lane.partition))
            except _TOO_LARGE:
                self._make_smaller(lane, count, size)
                return False
            except errors.UnknownError:
                # aiokafka has no name for INVALID_RECORD, which is how a compacted topic asks for a key.
                has_keyless = any(message.key is None for message in islice(lane.waiting, count))
                if not has_keyless or lane.keyed:
                    raise
                self._compacted.add(lane.topic)
                return False
            for _ in range(count):
                lane.waiting.popleft()
        return True

    def _pack(self, lane: _Lane) -> BatchBuilder:
        if lane.squeezed is lane.waiting[0]:
            batch, messages = BatchBuilder(0, DefaultRecordBatch.CODEC_GZIP), islice(lane.waiting, 1)
        else:
            codec = CODECS.index(self._settings.compression)
            batch, messages = BatchBuilder(self._batch_bytes[lane.topic], codec), islice(lane.waiting, None)
        now = int(time.time() * 1000)
        lane.keyed = keyed = lane.topic in self._compacted
        for message in messages:
            key = (message.spare_key or b"") if keyed and message.key is None else message.key
            if batch.append(timestamp=now, key=key, value=message.value, headers=[*message.headers]) is None:
                break
        return batch

    def _make_smaller(self, lane: _Lane, count: int, size: int) -> None:
        """The limit applies to a whole batch, so only a message that fails alone is itself too large."""
        if count > 1:
            self._batch_bytes[lane.topic] = min(self._batch_bytes[lane.topic], size // 2)
            log.info("sending smaller batches", topic=lane.topic, bytes=self._batch_bytes[lane.topic])
        elif lane.squeezed is not lane.waiting[0]:
            lane.squeezed = lane.waiting[0]
        else:
            lane.waiting.extendleft(reversed(lane.if_too_large(lane.waiting.popleft())))
