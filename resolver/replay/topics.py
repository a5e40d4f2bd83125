"""Reads a backlog from a Kafka topic, and sends one to a topic for the workers to resolve.

The reader joins no consumer group, so it cannot move anyone's offsets.
"""

import re
import time
from collections.abc import AsyncGenerator, Iterator, Mapping
from contextlib import aclosing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn, Self

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from resolver.errors import InvalidInput, InvalidSetting, KafkaUnavailable
from resolver.kafka.connecting import (
    FAILURES,
    client_options,
    is_another_topic,
    overlook_abandoned_failures,
    probe,
    stop_consumer,
    translated,
)
from resolver.kafka.internals import BadHeaderRecord, TopicState, topic_states
from resolver.kafka.message import Joiner, Message, bad_header_reason, spare_key, timestamp_of
from resolver.kafka.sender import Outgoing, Sender
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.progress import say
from resolver.replay.times import milliseconds
from resolver.runs.chunk import Chunk, Document, Documents, OnProgress, Processed, already_read

_OFFSET = re.compile(r"(?:(\d{1,9}):)?(\d{1,18})", re.ASCII)
_MOST_MESSAGES = 1000
_CHUNK_BYTES = 2 * 2**20
_MOST_CHUNK_BYTES = 16 * 2**20
_BAD_HEADERS = "Any such message is rejected, or with --to-topic is sent on with those bytes as escapes"
__all__ = ["Bound", "TopicSource"]


@dataclass(frozen=True)
class Bound:
    """Where to start or stop in each partition."""

    offsets: Mapping[str, int]
    """By partition. The empty name stands for all the others."""
    time_ms: int | None
    relative: str | None = None
    """The time as it was given, if that was like `now-30m`."""

    @classmethod
    def parse(cls, offsets: list[str] | None, moment: str | None) -> Self:
        if offsets and moment:
            raise InvalidSetting("give an offset or a time for each end of the range, not both")
        by_partition = {}
        for text in " ".join(offsets or ()).replace(",", " ").split():
            if not (found := _OFFSET.fullmatch(text)):
                raise InvalidSetting(f"{text!r} is not an offset: give OFFSET or PARTITION:OFFSET")
            by_partition[(found[1] and str(int(found[1]))) or ""] = int(found[2])
        relative = moment if moment and moment.startswith("now") else None
        return cls(by_partition, milliseconds(moment) if moment else None, relative)

    def identity(self) -> Any:
        """The same for a resumed run, although `now` has moved."""
        return {"offsets": self.offsets, "time_ms": self.relative or self.time_ms}

    def offset_in(self, partition: int) -> int | None:
        return self.offsets.get(str(partition), self.offsets.get(""))

    async def within(
        self, consumer: AIOKafkaConsumer, whole: Mapping[TopicPartition, tuple[int, int]], side: int
    ) -> dict[TopicPartition, int]:
        """Its offset in each partition, which is `whole[partition][side]` where it says nothing."""
        if unknown := self.offsets.keys() - {"", *(str(each.partition) for each in whole)}:
            raise InvalidSetting(f"the topic has no partition {min(unknown)}")
        if self.time_ms is None:
            given = {each: self.offset_in(each.partition) for each in whole}
            asked = {each: whole[each][side] if offset is None else offset for each, offset in given.items()}
        else:
            found = await consumer.offsets_for_times(dict.fromkeys(whole, self.time_ms))
            asked = {each: found[each].offset if found.get(each) else whole[each][1] for each in whole}
        return {each: min(max(asked[each], first), end) for each, (first, end) in whole.items()}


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
    say(f"resolver: warning: {text}")


class TopicFeed:
    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        check_topic_name(topic)
        self.topic = topic
        self._settings = settings
        self._sender = Sender(settings, warn=lambda topic, text: _warn(f"topic {topic}: {text}"))
        self._topic_id: str | None = None

    async def __aenter__(self) -> Self:
        overlook_abandoned_failures()
        await probe(self._settings)
        return self

    async def __aexit__(self, *failure: object) -> None:
        await self._sender.close()

    async def send(self, chunk: Chunk[Any], processed: Processed) -> None:
        if not (placed := list(_messages(chunk, processed))):
            return

        def refuse(message: Message) -> NoReturn:
            place = next(place for place, each in placed if each is message)
            raise InvalidSetting(
                f"{place}: the document is too large for the topic {self.topic}, even when compressed. "
                "Raise the topic's max.message.bytes"
            )

        with translated(f"{placed[0][0]}: cannot send from here on to the topic {self.topic}"):
            if self._topic_id is None:
                self._topic_id = (await self._sender.ensure([self.topic]))[self.topic].id
            else:
                await self._check_topic()  # A send to a deleted topic would only time out.
            try:
                await self._sender.send({self.topic: Outgoing([each for _, each in placed], refuse)})
            except FAILURES:
                with suppress(*FAILURES):
                    await self._check_topic()
                raise
            await self._check_topic()

    async def _check_topic(self) -> None:
        state = (await self._sender.states([self.topic])).get(self.topic)
        if state is None or is_another_topic(self._topic_id or "", state.id):
            raise InvalidSetting(
                f"the topic {self.topic} was deleted during this run, with all that had been sent to it. "
                "Do not use --resume: start again, with --overwrite if there is an --out"
            )


def _messages(chunk: Chunk[Any], processed: Processed) -> Iterator[tuple[str, Message]]:
    """Each with its place. Tombstones pass every filter, or a deleted Work would come back."""
    if chunk.messages is None:
        for each in processed.forwarded.values():
            place = f"{chunk.source}, {each.place}"
            yield place, Message(each.name.encode() if each.name else None, each.text, (), spare_key(place))
        return
    index = 0
    for message in chunk.messages:
        if message.value is None:
            yield f"{chunk.source}, a tombstone", message
            continue
        if index in processed.forwarded:
            place = f"{chunk.source}, {processed.forwarded[index].place}"
            message.spare_key = spare_key(processed.forwarded[index].name or place)
            yield place, message
        index += 1
