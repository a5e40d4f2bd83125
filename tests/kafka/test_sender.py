import asyncio

from resolver.kafka.message import Message
from resolver.kafka.sender import Consignment, Sender
from resolver.kafka.settings import KafkaSettings


def test_nothing_is_written_while_the_sender_may_not(topics, brokers):
    [topic] = topics.create({})
    asked = []

    async def send():
        sender = Sender(KafkaSettings(brokers=(brokers,)), may_write=lambda: asked.append(1))
        sending = asyncio.create_task(sender.send({topic: Consignment([Message(b"k", b"v")], list)}))
        while len(asked) < 3 and not sending.done():
            await asyncio.sleep(0.05)
        sending.cancel()
        await sender.close()

    asyncio.run(send())
    assert len(asked) >= 3
    assert topics.count(topic) == 0
