"""Brings a real topic to the state that compaction leaves behind a transaction."""

import contextlib
import struct

from aiokafka import AIOKafkaProducer

from tests.servers.launch import wait_until

_BATCH_HEADER = struct.Struct(">8xi9xh34xi")
"""The length, the attributes and the number of records."""
_CONTROL = 0x20


def with_an_empty_control_batch(server, topics, value):
    """Returns a new topic whose partition 0 has one, and has `value` under the key `key`."""
    eager = {"segment.ms": "100", "delete.retention.ms": "100", "min.cleanable.dirty.ratio": "0"}
    [topic] = topics.create({"cleanup.policy": "compact", **eager})

    async def be_replaced_in_mid_transaction(producer):
        await producer.begin_transaction()
        await producer.send_and_wait(topic, b"aborted", b"key", partition=0)
        async with AIOKafkaProducer(**topics.options, transactional_id=topic):
            pass

    def overwrite_and_look():
        topics.produce(topic, [{"key": b"key", "value": value, "partition": 0}])
        with contextlib.suppress(FileNotFoundError):  # The cleaner replaces the files.
            logs = (server.folder / "data" / f"{topic}-0").glob("*.log")
            return any(_has_empty_control_batch(each.read_bytes()) for each in logs)

    topics.producing(be_replaced_in_mid_transaction, transactional_id=topic)
    wait_until(overwrite_and_look, "compaction to empty the transaction's marker")
    return topic


def _has_empty_control_batch(log):
    place = 0
    while place + _BATCH_HEADER.size <= len(log):
        length, attributes, records = _BATCH_HEADER.unpack_from(log, place)
        if attributes & _CONTROL and not records:
            return True
        place += 12 + length
    return False
