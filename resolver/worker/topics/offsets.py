"""Where a worker reads each partition from. aiokafka would choose by itself, and not say what it skipped."""

from collections.abc import Mapping, Sequence

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition

from resolver.kafka.connecting import is_another_topic
from resolver.kafka.internals import committed_offsets
from resolver.worker.metrics import Metrics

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
