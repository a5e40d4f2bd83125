"""Keeps the findings index up to date with the findings topic."""

import asyncio
from collections.abc import Iterator, Sequence

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord

from resolver.errors import InvalidInput, ResolverError
from resolver.kafka.closing import stop_consumer
from resolver.kafka.connecting import FAILURES, describe
from resolver.kafka.settings import KafkaSettings
from resolver.report.index.protocol import FindingsIndex, Update
from resolver.report.index.update import read_update

GROUP_PREFIX = "resolver-findings-"
RETRY_SECONDS = 2.0
_BATCH = 2000
_DEADLINE_SECONDS = 15

log = structlog.get_logger()


class Feed:
    """Commits an offset only after its message is in the index. A repeat changes nothing.

    The consumer group is named after the index's identity. So servers that share an index share the work,
    and a new index is filled from the start of the topic.
    """

    def __init__(self, index: FindingsIndex, topic: str, kafka: KafkaSettings) -> None:
        self._index = index
        self._topic = topic
        self._client_options = kafka.client_options()
        self.problem: str | None = None
        """Why the list may be out of date."""

    async def run(self) -> None:
        """Waits out every failure, until it is cancelled."""
        while True:
            try:
                await self._follow(await self._index.identity())
            except (*FAILURES, ResolverError) as error:
                cause = describe(error)
                log.warning("the findings feed is waiting", cause=cause)
                self.problem = f"New findings are not arriving, so the list may be out of date ({cause})."
                await asyncio.sleep(RETRY_SECONDS)

    async def _follow(self, identity: str) -> None:
        consumer = AIOKafkaConsumer(
            self._topic,
            **self._client_options,
            group_id=GROUP_PREFIX + identity,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            # The worker may create the topic after we start.
            metadata_max_age_ms=5000,
        )
        try:
            await consumer.start()
            while True:
                batches = await consumer.getmany(timeout_ms=2000, max_records=_BATCH)
                if await self._index.identity() != identity:
                    return
                if batches:
                    messages = [message for batch in batches.values() for message in batch]
                    await self._index.apply(await asyncio.to_thread(list, _updates(messages)))
                    await consumer.commit({part: batch[-1].offset + 1 for part, batch in batches.items()})
                else:
                    # With its brokers down, a consumer only looks idle. This call fails.
                    await asyncio.wait_for(consumer.topics(), _DEADLINE_SECONDS)
                self.problem = None
        finally:
            await stop_consumer(consumer)


def _updates(messages: Sequence[ConsumerRecord]) -> Iterator[Update]:
    for message in messages:
        try:
            yield read_update(message.key, message.value, message.timestamp or 0)
        except InvalidInput as error:
            log.warning(
                "skipped a message", partition=message.partition, offset=message.offset, cause=str(error)
            )
