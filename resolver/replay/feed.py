"""Sends a backlog to a topic, for the workers to resolve."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NoReturn, Self

from resolver.errors import InvalidSetting
from resolver.kafka.connecting import (
    FAILURES,
    is_another_topic,
    overlook_abandoned_failures,
    probe,
    translated,
)
from resolver.kafka.message import Message, spare_key
from resolver.kafka.sender import Outgoing, Sender
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.runs.chunk import Chunk, Processed


class TopicFeed:
    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        check_topic_name(topic)
        self.topic = topic
        self._settings = settings
        self._sender = Sender(settings, warn=_warn)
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


def _warn(topic: str, text: str) -> None:
    print(f"resolver: warning: topic {topic}: {text}", file=sys.stderr, flush=True)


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
