import asyncio

import pytest
import uvloop
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.metadata import MetadataRequest

from resolver.kafka.connecting import adapt_to_uvloop


@pytest.mark.parametrize("turns", range(4))
def test_a_request_just_after_the_socket_is_lost_fails_as_kafka_does(brokers, turns):
    async def ask():
        host, port = brokers.split(",")[0].split(":")
        connection = await create_conn(host, int(port))
        await connection.send(MetadataRequest([]))
        connection._writer.transport.abort()
        for _ in range(turns):
            await asyncio.sleep(0)
        with pytest.raises(KafkaConnectionError):
            await connection.send(MetadataRequest([]))

    adapt_to_uvloop()
    uvloop.run(ask())
