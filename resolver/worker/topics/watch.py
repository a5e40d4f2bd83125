"""Notices that one of the four topics has been deleted, or deleted and made again."""

import structlog
from aiokafka import AIOKafkaConsumer

from resolver.errors import KafkaUnavailable
from resolver.kafka.connecting import ensure_topics, is_another_topic
from resolver.kafka.internals import topic_states
from resolver.worker.metrics import Metrics
from resolver.worker.settings import Topics

log = structlog.get_logger()


class TopicWatch:
    """Lasts as long as the process. Only its first look lets the broker create a topic."""

    def __init__(self, topics: Topics, metrics: Metrics) -> None:
        self._names = topics.by_role()
        self._seconds = topics.kafka.timeout
        self._metrics = metrics
        self._ids: dict[str, str] = {}

    @property
    def source_id(self) -> str:
        return self._ids["source"]

    async def check(self, consumer: AIOKafkaConsumer) -> None:
        """Raises KafkaUnavailable while a topic is missing, and once when it has been replaced."""
        names = list(self._names.values())
        states = await (
            topic_states(consumer, names) if self._ids else ensure_topics(consumer, names, self._seconds)
        )
        for role, name in self._names.items():
            if name not in states:
                raise KafkaUnavailable(f"the topic {name} no longer exists. Create it again")
            before, self._ids[role] = self._ids.get(role, ""), states[name].id
            if is_another_topic(before, states[name].id):
                log.error("a topic was deleted and made again, and what it held is gone", topic=name)
                self._metrics.topic_resets.labels(role).inc()
                raise KafkaUnavailable(f"the topic {name} was deleted and made again")
