"""A backlog on a Kafka topic. It joins no consumer group, so it cannot move anyone's offsets."""

import re
import time
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Self

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from resolver.errors import InvalidInput, InvalidSetting, KafkaUnavailable
from resolver.kafka.closing import stop_consumer
from resolver.kafka.connecting import probe, translated
from resolver.kafka.message import Message
from resolver.kafka.rejections import Joiner
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.runs.chunk import Chunk, Document, Documents, OnProgress, already_read

_MOST_MESSAGES = 1000
_CHUNK_BYTES = 2 * 2**20
_MOST_CHUNK_BYTES = 16 * 2**20
_OFFSET = re.compile(r"(?:(\d{1,9}):)?(\d{1,18})", re.ASCII)


@dataclass(frozen=True)
class Bound:
    """Where to start or stop in each partition."""

    offsets: Mapping[str, int]
    """By partition. The empty name stands for all the others."""
    time_ms: int | None

    @classmethod
    def parse(cls, offsets: list[str] | None, moment: str | None) -> Self:
        if offsets and moment:
            raise InvalidSetting("give an offset or a time for each end of the range, not both")
        by_partition = {}
        for text in " ".join(offsets or ()).replace(",", " ").split():
            if not (found := _OFFSET.fullmatch(text)):
                raise InvalidSetting(f"{text!r} is not an offset: give OFFSET or PARTITION:OFFSET")
            by_partition[(found[1] and str(int(found[1]))) or ""] = int(found[2])
        return cls(by_partition, _milliseconds(moment) if moment else None)

    async def within(
        self, consumer: AIOKafkaConsumer, whole: Mapping[TopicPartition, tuple[int, int]], side: int
    ) -> dict[TopicPartition, int]:
        """Its offset in each partition, which is `whole[partition][side]` where it says nothing."""
        if unknown := self.offsets.keys() - {"", *(str(each.partition) for each in whole)}:
            raise InvalidSetting(f"the topic has no partition {min(unknown)}")
        if self.time_ms is None:
            asked = {
                each: self.offsets.get(str(each.partition), self.offsets.get("", whole[each][side]))
                for each in whole
            }
        else:
            found = await consumer.offsets_for_times(dict.fromkeys(whole, self.time_ms))
            asked = {each: found[each].offset if found.get(each) else whole[each][1] for each in whole}
        return {each: min(max(asked[each], first), end) for each, (first, end) in whole.items()}


def _milliseconds(text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InvalidSetting(f"{text!r} is not a time in ISO 8601, such as 2026-01-31T09:00Z") from None
    return max(0, round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1000))


class TopicSource:
    """Its position is the range left in each partition, so a resumed run ends where the first would have."""

    def __init__(self, settings: KafkaSettings, topic: str, start: Bound, end: Bound) -> None:
        check_topic_name(topic)
        self._settings = settings
        self._topic = topic
        self._start = start
        self._end = end

    def names(self) -> list[str]:
        return [f"topic {self._topic}"]

    def identity(self) -> Any:
        return [self._topic, asdict(self._start), asdict(self._end)]

    async def chunks(
        self, position: Any, most: int | None, progress: OnProgress
    ) -> AsyncGenerator[Chunk[Documents], None]:
        await probe(self._settings)
        consumer = AIOKafkaConsumer(
            **self._settings.client_options(),
            auto_offset_reset="none",
            isolation_level="read_committed",
            max_partition_fetch_bytes=2 * _CHUNK_BYTES,
        )
        try:
            with translated():
                await consumer.start()
                ranges: list[list[int]] = position or await self._ranges(consumer)
                total = sum(end - start for start, end in ranges)
                for number, (start, end) in enumerate(ranges):
                    async with aclosing(self._read(consumer, number, start, end, most)) as batches:
                        async for found, reached in batches:
                            progress(reached - ranges[number][0], total)
                            ranges = [*ranges[:number], [reached, end], *ranges[number + 1 :]]
                            yield self._chunk(number, found, ranges)
        finally:
            await stop_consumer(consumer)

    async def _ranges(self, consumer: AIOKafkaConsumer) -> list[list[int]]:
        # Asking about the topic by name could create it.
        if self._topic not in await consumer.topics():
            raise InvalidSetting(
                f"the topic {self._topic} does not exist, or these credentials cannot see it"
            )
        consumer.assign([first := TopicPartition(self._topic, 0)])
        consumer.pause(first)
        await consumer.beginning_offsets([first])  # It brings the topic's metadata.
        partitions = [
            TopicPartition(self._topic, n) for n in sorted(consumer.partitions_for_topic(self._topic))
        ]
        firsts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
        whole = {each: (firsts[each], ends[each]) for each in partitions}
        starts, stops = (
            await self._start.within(consumer, whole, 0),
            await self._end.within(consumer, whole, 1),
        )
        return [[starts[each], max(starts[each], stops[each])] for each in partitions]

    async def _read(
        self, consumer: AIOKafkaConsumer, number: int, start: int, end: int, most: int | None
    ) -> AsyncGenerator[tuple[list[tuple[int, Message]], int], None]:
        """Batches of original messages with their offsets, each with the offset to go on from."""
        if start == end:
            return
        partition = TopicPartition(self._topic, number)
        consumer.assign([partition])
        consumer.seek(partition, start)
        joiner = Joiner()
        found: list[tuple[int, Message]] = []
        size = 0
        while start < end:
            records, start = await self._fetch(consumer, partition, start)
            for record in records:
                if record.offset >= end:
                    break
                if message := joiner.original(Message(record.key, record.value, record.headers)):
                    found.append((record.offset, message))
                    size += len(message.value or b"")
                is_full = len(found) >= (most or _MOST_MESSAGES) or size >= _CHUNK_BYTES
                # A checkpoint should not fall between the parts of one rejection.
                if is_full and (joiner.is_between_messages() or size >= _MOST_CHUNK_BYTES):
                    yield found, record.offset + 1
                    found, size = [], 0
        yield found + [(end - 1, message) for message in joiner.unfinished()], end

    async def _fetch(
        self, consumer: AIOKafkaConsumer, partition: TopicPartition, offset: int
    ) -> tuple[list[ConsumerRecord], int]:
        """Compaction and transactions leave offsets with no message, so only the position shows progress."""
        give_up_at = time.monotonic() + self._settings.timeout
        while time.monotonic() < give_up_at:
            try:
                found = await consumer.getmany(timeout_ms=200, max_records=_MOST_MESSAGES)
            except OffsetOutOfRangeError:
                raise InvalidInput(
                    f"topic {self._topic}, partition {partition.partition}: offset {offset} is gone. "
                    "Start again with --overwrite"
                ) from None
            if (reached := await consumer.position(partition)) > offset:
                return found.get(partition, []), reached
        raise KafkaUnavailable(
            f"topic {self._topic}, partition {partition.partition}: Kafka sent nothing from offset {offset} "
            f"in {self._settings.timeout:g} seconds. Go on with --resume when it is back"
        )

    def _chunk(self, number: int, found: list[tuple[int, Message]], position: Any) -> Chunk[Documents]:
        documents = [
            Document(message.value, f"partition {number}, offset {offset}")
            for offset, message in found
            if message.value is not None
        ]
        return Chunk(f"topic {self._topic}", already_read(documents), position, [each for _, each in found])
