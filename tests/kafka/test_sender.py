import asyncio

import pytest

from resolver.kafka.message import Message
from resolver.kafka.sender import Outgoing, Sender
from resolver.kafka.settings import KafkaSettings
from tests.kafka.topics import Topics


def test_nothing_is_written_while_the_sender_may_not(topics, brokers):
    [topic] = topics.create({})
    asked = []

    async def send():
        sender = Sender(KafkaSettings(brokers=(brokers,)), may_write=lambda: asked.append(1))
        sending = asyncio.create_task(sender.send({topic: Outgoing([Message(b"k", b"v")], list)}))
        while len(asked) < 3 and not sending.done():
            await asyncio.sleep(0.05)
        sending.cancel()
        await sender.close()

    asyncio.run(send())
    assert len(asked) >= 3
    assert topics.count(topic) == 0


def test_closing_does_not_wait_for_a_frozen_broker_to_take_what_is_buffered(kafka_server):
    topics = Topics(kafka_server.brokers)
    [topic] = topics.create({}, partitions=24)
    more_than_a_socket_holds = [Message(b"k", bytes(900_000), spread=number) for number in range(24)]

    async def send():
        sender = Sender(KafkaSettings(brokers=(kafka_server.brokers,)))
        await sender.send({topic: Outgoing([Message(b"k", b"v")], list)})
        with kafka_server.frozen():
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(sender.send({topic: Outgoing(more_than_a_socket_holds, list)}), 1)
            await asyncio.wait_for(sender.close(), 10)

    asyncio.run(send())
    assert topics.count(topic) == 1
    topics.delete_all()
