"""Whether topics exist, and are still the topics that they were."""

import asyncio
import time
from collections.abc import Sequence

from aiokafka import AIOKafkaConsumer

from resolver.errors import InvalidSetting
from resolver.kafka.internals import Producer, TopicState, topic_states

_CREATION_SECONDS = 10


async def ensure_topics(
    client: AIOKafkaConsumer | Producer, names: Sequence[str], seconds: float
) -> dict[str, TopicState]:
    """Waits a little for any that is missing, since many brokers create a topic when asked about it."""
    give_up_at = time.monotonic() + min(seconds, _CREATION_SECONDS)
    while True:
        states = await topic_states(client, names, create=True)
        if not (missing := [name for name in names if name not in states]):
            return states
        if time.monotonic() > give_up_at:
            raise InvalidSetting(f"the topic {missing[0]} does not exist, and Kafka does not create it")
        await asyncio.sleep(0.1)


def is_another_topic(one_id: str, other_id: str) -> bool:
    """An empty ID says nothing."""
    return bool(one_id and other_id and one_id != other_id)
