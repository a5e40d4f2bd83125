"""A backlog on a Kafka topic. It joins no consumer group, so it cannot move anyone's offsets."""

import sys
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from resolver.errors import InvalidInput, InvalidSetting, KafkaUnavailable
from resolver.kafka.connecting import client_options, is_another_topic, probe, stop_consumer, translated
from resolver.kafka.internals import BadHeaderRecord, TopicState, topic_states
from resolver.kafka.message import Joiner, Message, bad_header_reason, timestamp_of
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.replay.sources.topic_range import Bound
from resolver.runs.chunk import Chunk, Document, Documents, OnProgress, already_read

_MOST_MESSAGES = 1000
_CHUNK_BYTES = 2 * 2**20
_MOST_CHUNK_BYTES = 16 * 2**20
_BAD_HEADERS = "Any such message is rejected, or with --to-topic is sent on with those bytes as escapes"
__all__ = ["Bound", "TopicSource"]


class _Read(NamedTuple):
    offset: int
    message: Message
    fault: str | None = None


class TopicSource:
    """Its position is the range left in each partition, so a resumed run ends where the first would have.

    The topic's ID is kept beside the ranges, except in a checkpoint of version 1.
    """

    def __init__(self, settings: KafkaSettings, topic: str, start: Bound, end: Bound) -> None:
        check_topic_name(topic)
        self._settings = settings
        self._topic = topic
        self._start = start
        self._end = end
        self._topic_id = ""
        self._has_met_bad_header = False
        self._left: list[list[int]] = []

    def names(self) -> list[str]:
        return [f"topic {self._topic}"]

    def identity(self) -> Any:
        return [self._topic, self._start.identity(), self._end.identity()]

    async def chunks(
        self, position: Any, most: int | None, progress: OnProgress
    ) -> AsyncGenerator[Chunk[Documents], None]:
        await probe(self._settings)
        consumer = AIOKafkaConsumer(
            **client_options(self._settings),
            auto_offset_reset="none",
            isolation_level="read_committed",
            max_partition_fetch_bytes=2 * _CHUNK_BYTES,
            # A fetch at the end of one partition holds up the first of the next for this long.
            fetch_max_wait_ms=50,
        )
        if isinstance(position, dict):
            self._topic_id, position = position["topicId"], position["ranges"]
        try:
            with translated(f"topic {self._topic}"):
                await consumer.start()
                state = await self._check_topic(consumer)
                self._left = position or await self._ranges(consumer, state.partitions)
            total = sum(end - start for start, end in self._left)
            for number, (start, end) in enumerate(self._left):
                async with aclosing(self._read(consumer, number, start, end, most)) as batches:
                    async for found, reached in batches:
                        progress(reached - self._left[number][0], total)
                        self._left = [*self._left[:number], [reached, end], *self._left[number + 1 :]]
                        yield self._chunk(number, found)
        finally:
            await stop_consumer(consumer)

    async def _check_topic(self, consumer: AIOKafkaConsumer) -> TopicState:
        state = (await topic_states(consumer, [self._topic])).get(self._topic)
        if state is None:
            failure = InvalidInput if self._topic_id else InvalidSetting
            raise failure(f"the topic {self._topic} does not exist, or these credentials cannot see it")
        if is_another_topic(self._topic_id, state.id):
            raise InvalidInput(
                f"the topic {self._topic} was deleted and made again since this run began. "
                "Read the new one with another --out, or with --overwrite"
            )
        self._topic_id = state.id or self._topic_id
        return state

    async def _ranges(self, consumer: AIOKafkaConsumer, count: int) -> list[list[int]]:
        partitions = [TopicPartition(self._topic, number) for number in range(count)]
        firsts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
        whole = {each: (firsts[each], ends[each]) for each in partitions}
        starts, stops = (
            await self._start.within(consumer, whole, 0),
            await self._end.within(consumer, whole, 1),
        )
        for each, first in firsts.items():
            asked = self._start.offset_in(each.partition)
            if asked is not None and asked < first:
                _warn(f"{self._place(each)}: offsets {asked} to {first - 1} are gone, and are not read")
            elif self._start.time_ms is not None and starts[each] == first > 0:
                _warn(f"{self._place(each)}: the offsets before {first} are gone, whatever their time")
        return [[starts[each], max(starts[each], stops[each])] for each in partitions]

    async def _read(
        self, consumer: AIOKafkaConsumer, number: int, start: int, end: int, most: int | None
    ) -> AsyncGenerator[tuple[list[_Read], int], None]:
        """Batches of original messages, each with the offset to go on from."""
        if start == end:
            return
        partition = TopicPartition(self._topic, number)
        consumer.assign([partition])
        consumer.seek(partition, start)
        joiner = Joiner()
        found: list[_Read] = []
        size = 0
        while start < end:
            try:
                with translated(f"{self._place(partition)}, offset {start}"):
                    records, start = await self._fetch(consumer, partition, start)
            except InvalidInput:
                if found:  # They cannot be read again.
                    yield found, found[-1].offset + 1
                raise
            for record in records:
                if record.offset >= end:
                    break
                part = Message(record.key, record.value, record.headers, timestamp=timestamp_of(record))
                if message := joiner.original(part):
                    fault = bad_header_reason(record) if type(record) is BadHeaderRecord else None
                    if fault and not self._has_met_bad_header:
                        self._has_met_bad_header = True
                        _warn(f"{self._place(partition)}, offset {record.offset}: {fault}. {_BAD_HEADERS}")
                    found.append(_Read(record.offset, message, fault))
                    size += len(message.value or b"")
                is_full = len(found) >= (most or _MOST_MESSAGES) or size >= _CHUNK_BYTES
                # A checkpoint should not fall between the parts of one rejection.
                if is_full and (joiner.is_between_messages() or size >= _MOST_CHUNK_BYTES):
                    yield found, record.offset + 1
                    found, size = [], 0
        yield found + [_Read(end - 1, message) for message in joiner.unfinished()], end

    async def _fetch(
        self, consumer: AIOKafkaConsumer, partition: TopicPartition, offset: int
    ) -> tuple[list[ConsumerRecord], int]:
        """Compaction and transactions leave offsets with no message, so only the position shows progress."""
        give_up_at = time.monotonic() + self._settings.timeout
        while time.monotonic() < give_up_at:
            try:
                found = await consumer.getmany(timeout_ms=200, max_records=_MOST_MESSAGES)
            except OffsetOutOfRangeError:
                await self._check_topic(consumer)
                raise InvalidInput(await self._why_out_of_range(consumer, partition, offset)) from None
            # Only now do we know that what came is from the topic that we began with.
            await self._check_topic(consumer)
            if (reached := await consumer.position(partition)) > offset:
                return found.get(partition, []), reached
        raise KafkaUnavailable(f"Kafka sent nothing in {self._settings.timeout:g} seconds")

    async def _why_out_of_range(
        self, consumer: AIOKafkaConsumer, partition: TopicPartition, offset: int
    ) -> str:
        first = (await consumer.beginning_offsets([partition]))[partition]
        if first <= offset:
            place = self._place(partition)
            return f"{place} has been cut back to before offset {offset}. Start again with --overwrite"
        starts = {number: start for number, (start, _) in enumerate(self._left)} | {
            partition.partition: first
        }
        return (
            f"{self._place(partition)}: offsets {offset} to {first - 1} were removed before they were read, "
            "so --resume cannot complete this run. Keep its folder, and read the rest with another --out and "
            f"--from-offset {','.join(f'{number}:{start}' for number, start in starts.items())}"
        )

    def _place(self, partition: TopicPartition) -> str:
        return f"topic {self._topic}, partition {partition.partition}"

    def _chunk(self, number: int, found: list[_Read]) -> Chunk[Documents]:
        documents = [
            Document(message.value, f"partition {number}, offset {offset}", fault)
            for offset, message, fault in found
            if message.value is not None
        ]
        position = {"topicId": self._topic_id, "ranges": self._left}
        return Chunk(
            f"topic {self._topic}", already_read(documents), position, [each.message for each in found]
        )


def _warn(text: str) -> None:
    print(f"resolver: warning: {text}", file=sys.stderr, flush=True)
