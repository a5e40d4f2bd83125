import asyncio

import pytest
from aiokafka import AIOKafkaConsumer, errors

from resolver.errors import KafkaUnavailable
from resolver.kafka.connecting import overlook_abandoned_failures, stop_consumer


async def test_a_consumer_whose_fetches_fail_leaves_nothing_running(topics, brokers):
    [topic] = await asyncio.to_thread(topics.create, {})
    before, failed = asyncio.all_tasks(), asyncio.Event()
    consumer = AIOKafkaConsumer(topic, bootstrap_servers=brokers, retry_backoff_ms=1000, fetch_max_wait_ms=10)

    async def refuse(*_, **__):
        failed.set()
        raise errors.NodeNotReadyError

    await consumer.start()
    for partition in consumer.assignment():
        await consumer.position(partition)
    consumer._client.send = refuse
    await failed.wait()
    await stop_consumer(consumer)
    await asyncio.sleep(0)
    assert asyncio.all_tasks() <= before


@pytest.mark.parametrize(
    ("error", "is_logged"),
    [
        (errors.RequestTimedOutError(), False),
        (TimeoutError(), False),
        (KafkaUnavailable("down"), False),
        (KeyError("a fault of ours"), True),
    ],
)
async def test_only_an_outage_is_overlooked_in_an_abandoned_request(caplog, error, is_logged):
    overlook_abandoned_failures()
    asyncio.get_running_loop().create_future().set_exception(error)
    assert ("never retrieved" in caplog.text) == is_logged
