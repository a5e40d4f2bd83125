"""Sends a backlog to a topic, for the workers to resolve."""

from collections.abc import Iterator
from typing import Any, NoReturn, Self

from resolver.errors import InvalidSetting
from resolver.kafka.closing import overlook_abandoned_failures
from resolver.kafka.connecting import probe, translated
from resolver.kafka.message import Message, spare_key
from resolver.kafka.sender import Consignment, Sender
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.runs.chunk import Chunk, Processed


class TopicFeed:
    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        check_topic_name(topic)
        self.topic = topic
        self._settings = settings
        self._sender = Sender(settings)

    async def __aenter__(self) -> Self:
        overlook_abandoned_failures()
        await probe(self._settings)
        return self

    async def __aexit__(self, *failure: object) -> None:
        await self._sender.close()

    async def send(self, chunk: Chunk[Any], processed: Processed) -> None:
        placed = list(_messages(chunk, processed))

        def refuse(message: Message) -> NoReturn:
            place = next(place for place, each in placed if each is message)
            raise InvalidSetting(
                f"{place}: the document is too large for the topic {self.topic}, even when compressed. "
                "Raise the topic's max.message.bytes, then go on with --resume"
            )

        with translated():
            await self._sender.send({self.topic: Consignment([each for _, each in placed], refuse)})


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
