"""Where a worker reads each partition from. aiokafka would choose by itself, and not say what it skipped."""

from collections.abc import Mapping, Sequence

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition

from resolver.errors import KafkaUnavailable
from resolver.kafka.connecting import ensure_topics, is_another_topic
from resolver.kafka.internals import committed_offsets, topic_states
from resolver.worker.metrics import Metrics
from resolver.worker.settings import Topics

Offsets = dict[TopicPartition, int]
_TOPIC_ID = "topic-id="

log = structlog.get_logger()


def with_topic_id(offsets: Offsets, topic_id: str) -> dict[TopicPartition, tuple[int, str]]:
    """For a commit. Kafka would accept an offset of a deleted topic for a new one of the same name."""
    return {partition: (offset, _TOPIC_ID + topic_id) for partition, offset in offsets.items()}


async def starting_offsets(
    consumer: AIOKafkaConsumer, partitions: Sequence[TopicPartition], topic_id: str, metrics: Metrics
) -> Offsets:
    """The group's own, where it has them and they are of this topic. Otherwise the first that there are."""
    if not partitions:
        return {}
    committed = await committed_offsets(consumer, partitions)
    starts: Offsets = await consumer.beginning_offsets(partitions)
    for partition, first in starts.items():
        place = {"topic": partition.topic, "partition": partition.partition, "offset": first}
        if partition not in committed:
            if first:
                log.warning(
                    "the group has no offset here, and the earliest messages are already gone", **place
                )
            continue
        offset, note = committed[partition]
        if (note or "").startswith(_TOPIC_ID) and is_another_topic(note.removeprefix(_TOPIC_ID), topic_id):
            log.error(
                "the group's offset is from an earlier topic of this name; reading from the start", **place
            )
            metrics.topic_resets.labels("source").inc()
        else:
            starts[partition] = offset
    return starts


async def offsets_in_range(
    consumer: AIOKafkaConsumer, refused: Mapping[TopicPartition, int], metrics: Metrics
) -> Offsets:
    """Where to go on from, for offsets that the broker does not have."""
    firsts: Offsets = await consumer.beginning_offsets(list(refused))
    for partition, offset in refused.items():
        place, first = {"topic": partition.topic, "partition": partition.partition}, firsts[partition]
        if offset < first:
            gone = {"first_offset": offset, "last_offset": first - 1, "count": first - offset}
            log.error("messages were removed before they were read", **place, **gone)
            metrics.skipped.inc(first - offset)
        else:
            # New messages may stand at offsets that we have passed, and nothing says from which.
            log.error("the partition has been cut back; reading it from the start", **place, offset=offset)
            metrics.topic_resets.labels("source").inc()
    return firsts


class TopicWatch:
    """Notices that one of the four topics has been deleted, or deleted and made again.

    It lasts as long as the process. Only its first look lets the broker create a topic.
    """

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
