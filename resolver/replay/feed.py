"""Sends a backlog to a topic, for the workers to resolve."""

from collections.abc import Iterator
from typing import NoReturn, Self

from resolver.errors import InvalidSetting
from resolver.kafka.closing import overlook_abandoned_failures
from resolver.kafka.connecting import probe, translated
from resolver.kafka.message import Message, spare_key
from resolver.kafka.sender import Consignment, Sender
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.replay.parcels import Parcel
from resolver.replay.processing import Processed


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

    async def send(self, parcel: Parcel, processed: Processed) -> None:
        placed = list(_messages(parcel, processed))

        def refuse(message: Message) -> NoReturn:
            place = next(place for place, each in placed if each is message)
            raise InvalidSetting(
                f"{place}: the document is too large for the topic {self.topic}, even when compressed. "
                "Raise the topic's max.message.bytes, then go on with --resume"
            )

        with translated():
            await self._sender.send({self.topic: Consignment([each for _, each in placed], refuse)})


def _messages(parcel: Parcel, processed: Processed) -> Iterator[tuple[str, Message]]:
    """Each with its place. Tombstones pass every filter, or a deleted Work would come back."""
    chunk = parcel.chunk
    if parcel.messages is None:
        for index, (name, document) in processed.forwarded.items():
            place = f"{chunk.source}, {chunk.place(index)}"
            yield place, Message(name.encode() if name else None, document, (), spare_key(place))
        return
    index = 0
    for message in parcel.messages:
        if message.value is None:
            yield f"{chunk.source}, a tombstone", message
            continue
        if index in processed.forwarded:
            place = f"{chunk.source}, {chunk.place(index)}"
            message.spare_key = spare_key(processed.forwarded[index][0] or place)
            yield place, message
        index += 1
