"""The programs that the resolver is measured beside. Each runs as a process of its own.

python -m benchmarks.baselines file IN OUT
python -m benchmarks.baselines copy BROKERS SOURCE TARGET
python -m benchmarks.baselines obvious BROKERS SOURCE TARGET INDEX_URL
"""

import signal
import sys
from typing import Any

import orjson


def rewrite_file(source: str, target: str) -> None:
    with open(source, "rb", buffering=2**20) as lines, open(target, "wb", buffering=2**20) as output:
        for line in lines:
            output.write(orjson.dumps(orjson.loads(line), option=orjson.OPT_APPEND_NEWLINE))


async def _clients(brokers: str, source: str, target: str) -> tuple[Any, Any]:
    """With the worker's delivery settings: idempotent, acknowledged by all, committed by hand."""
    from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

    producer = AIOKafkaProducer(bootstrap_servers=brokers, enable_idempotence=True, max_batch_size=1_000_000)
    consumer = AIOKafkaConsumer(
        source,
        bootstrap_servers=brokers,
        group_id=target,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
        max_partition_fetch_bytes=2 * 2**20,
    )
    await producer.start()
    await consumer.start()
    print('{"event": "assigned"}', file=sys.stderr, flush=True)
    return consumer, producer


async def copy_topic(brokers: str, source: str, target: str) -> None:
    import asyncio

    consumer, producer = await _clients(brokers, source, target)
    while True:
        if batches := await consumer.getmany(timeout_ms=200, max_records=2000):
            deliveries = [
                await producer.send(
                    target, orjson.dumps(orjson.loads(each.value)), each.key, headers=[*each.headers]
                )
                for batch in batches.values()
                for each in batch
            ]
            await asyncio.gather(*deliveries)
            await consumer.commit({partition: batch[-1].offset + 1 for partition, batch in batches.items()})


async def obvious_design(brokers: str, source: str, target: str, index_url: str) -> None:
    """A pydantic parse, one mget and one awaited send for each Work. It applies no rule to what it gets."""
    from elasticsearch import AsyncElasticsearch

    from resolver import identifiers
    from resolver.stores.rows import OFFICIAL_FAMILIES
    from transformers_contract import Work

    server, _, name = index_url.rpartition("/")
    client = AsyncElasticsearch(server)
    found = (await client.indices.get_alias(name=name)).body
    indices = {
        family: each for each in found for family in OFFICIAL_FAMILIES if each.endswith(family.lower())
    }
    consumer, producer = await _clients(brokers, source, target)
    while True:
        batches = await consumer.getmany(timeout_ms=200, max_records=500)
        for message in (each for batch in batches.values() for each in batch):
            work: Any = Work.model_validate_json(message.value)
            nodes = [*work.data.subjects, *(each.agent for each in work.data.contributors)]
            cited = filter(None, (identifiers.parse(node.id.source_identifier.value) for node in nodes))
            if docs := [{"_index": indices[each.family], "_id": each.key} for each in cited]:
                await client.mget(docs=docs)
            await producer.send_and_wait(target, work.model_dump_json(by_alias=True).encode(), message.key)
        await consumer.commit()


if __name__ == "__main__":
    if sys.argv[1] == "file":
        rewrite_file(*sys.argv[2:])
    else:
        import os

        import uvloop

        signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
        programs: dict[str, Any] = {"copy": copy_topic, "obvious": obvious_design}
        uvloop.run(programs[sys.argv[1]](*sys.argv[2:]))
