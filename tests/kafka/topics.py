"""An ordinary client's view of the topics, written with none of our own Kafka code."""

import asyncio
import uuid

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from tenacity import retry, retry_if_exception, stop_after_delay, wait_fixed

from tests.servers.launch import wait_until


class NotUtf8(str):
    """A header's name."""

    def encode(self, *_):
        return b"bad\xff"


async def send_as_one_batch(producer, topic, messages, codec=0):
    """To partition 0. Unlike `send`, it can write a `NotUtf8`."""
    batch = producer.create_batch()
    batch._builder = _DefaultRecordBatchBuilderPy(2, codec, 0, -1, -1, -1, 2**20)
    for message in messages:
        assert batch.append(**{"timestamp": None, "key": None, **message})
    await (await producer.send_batch(batch, topic, partition=0))


class Topics:
    def __init__(self, brokers, **options):
        self.options = {"bootstrap_servers": brokers, **options}
        self.partitions = {}

    # A broker that has just started has no coordinator and no leaders yet.
    @retry(
        retry=retry_if_exception(lambda error: getattr(error, "retriable", False)),
        wait=wait_fixed(0.2),
        stop=stop_after_delay(60),
        reraise=True,
    )
    def _with(self, make, act, **options):
        async def run():
            client = make(**self.options, **options)
            try:
                await client.start()
                return await act(client)
            finally:
                await (client.close() if make is AIOKafkaAdminClient else client.stop())

        return asyncio.run(run())

    def admin(self, act):
        async def once_there_is_a_broker(admin):
            if not (await admin.describe_cluster())["brokers"]:
                raise errors.NodeNotReadyError("the broker listens, but has not yet joined its cluster")
            return await act(admin)

        return self._with(AIOKafkaAdminClient, once_there_is_a_broker)

    def producing(self, act, **options):
        return self._with(AIOKafkaProducer, act, max_request_size=2**25, max_batch_size=2**18, **options)

    def create(self, *configs, partitions=3):
        """A new topic for each dict of settings. Returns their names."""
        new = [
            NewTopic(f"test-{uuid.uuid4().hex[:12]}", partitions, 1, topic_configs=each) for each in configs
        ]
        response = self.admin(lambda admin: admin.create_topics(new))
        assert [error[1] for error in response.topic_errors] == [0] * len(new)
        self.partitions |= {each.name: partitions for each in new}
        return [each.name for each in new]

    def delete(self, topic):
        self.admin(lambda admin: admin.delete_topics([topic]))
        wait_until(lambda: not self.exists(topic), "the topic to go")

    def exists(self, topic):
        return topic in self.admin(lambda admin: admin.list_topics())

    def create_again(self, topic):
        response = self.admin(lambda admin: admin.create_topics([NewTopic(topic, self.partitions[topic], 1)]))
        assert response.topic_errors[0][1] == 0
        wait_until(lambda: self.exists(topic), "the topic to come")

    def remove_before(self, topic, offsets):
        """As retention does. The offsets are by partition."""
        asked = {TopicPartition(topic, number): RecordsToDelete(each) for number, each in offsets.items()}
        self.admin(lambda admin: admin.delete_records(asked))

    def commit(self, group, topic, offsets):
        async def commit(consumer):
            by_partition = {TopicPartition(topic, number): each for number, each in offsets.items()}
            consumer.assign(list(by_partition))
            await consumer.commit(by_partition)

        self._with(AIOKafkaConsumer, commit, group_id=group, enable_auto_commit=False, fetch_max_wait_ms=10)

    def abort(self, topic, partition):
        """Writes a message in a transaction that is then aborted."""

        async def abort(producer):
            await producer.begin_transaction()
            await producer.send_and_wait(topic, b"aborted", b"aborted", partition=partition)
            await producer.abort_transaction()

        before = self.count(topic)
        self.producing(abort, transactional_id=topic)
        wait_until(lambda: self.count(topic) == before + 2, "the transaction's marker")

    def delete_all(self):
        if self.partitions:
            self.admin(lambda admin: admin.delete_topics(list(self.partitions)))

    def produce(self, topic, messages, **options):
        """Each message is the keyword arguments of a send."""

        async def send(producer):
            return await asyncio.gather(*[await producer.send(topic, **message) for message in messages])

        return self.producing(send, enable_idempotence=True, **options)

    def _all_of(self, topic):
        return [TopicPartition(topic, number) for number in range(self.partitions[topic])]

    def ends(self, topic):
        return self._with(AIOKafkaConsumer, lambda consumer: consumer.end_offsets(self._all_of(topic)))

    def count(self, topic):
        return sum(self.ends(topic).values())

    def committed(self, group):
        found = self.admin(lambda admin: admin.list_consumer_group_offsets(group))
        return {partition: each.offset for partition, each in found.items() if each.offset > 0}

    def read(self, topic):
        """Every record, a partition at a time."""

        async def read(consumer):
            consumer.assign(partitions := self._all_of(topic))
            records = []
            for partition, end in (await consumer.end_offsets(partitions)).items():
                while await consumer.position(partition) < end:
                    records += (await consumer.getmany(partition, timeout_ms=200)).get(partition, [])
            return sorted(records, key=lambda record: (record.partition, record.offset))

        return self._with(AIOKafkaConsumer, read, auto_offset_reset="earliest", fetch_max_wait_ms=10)
