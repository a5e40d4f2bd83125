import asyncio

import pytest
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.metadata import MetadataRequest

import resolver.kafka.internals  # noqa: F401

uvloop = pytest.importorskip("uvloop")


@pytest.mark.parametrize("yields", range(4))
def test_a_request_just_after_the_socket_is_lost_fails_as_kafka_does(brokers, yields):
    async def ask():
        host, port = brokers.split(",")[0].split(":")
        connection = await create_conn(host, int(port))
        await connection.send(MetadataRequest([]))
        connection._writer.transport.abort()
        for _ in range(yields):
            await asyncio.sleep(0)
        with pytest.raises(KafkaConnectionError):
            await connection.send(MetadataRequest([]))

    uvloop.run(ask())
