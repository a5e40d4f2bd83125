"""All that we rely on in aiokafka beyond its documented interface. Check it when the version changes.

Importing this module mends some faults of aiokafka 0.14 for the whole process. They are listed at the end.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import aiokafka.client
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition, conn, errors
from aiokafka.consumer import fetcher
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.protocol import types
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest, MetadataRequest_v4
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import _DefaultRecordBatchPy, _DefaultRecordPy
from aiokafka.record.memory_records import MemoryRecords, _MemoryRecordsPy
from aiokafka.record.util import decode_varint
from aiokafka.structs import OffsetAndMetadata

from resolver.kafka.settings import CODECS

# Connections


def broker_addresses(brokers: Iterable[str]) -> list[tuple[str, int]]:
    return [(host, port) for host, port, _ in conn.collect_hosts(list(brokers), randomize=False)]


async def ask_once(host: str, port: int, options: Mapping[str, Any]) -> None:
    """Signs in to one broker and asks it something. A client would hide the cause of a failure."""
    connection = await conn.create_conn(host, port, **options)
    try:
        await connection.send(MetadataRequest([]))
    finally:
        connection.close()


async def disconnect(client: "AIOKafkaConsumer | Producer", seconds: float = 3) -> None:
    """Drops what is still buffered. A polite close would wait for a silent broker, and deliver it late."""
    connections = _connections_of(client)
    for connection in connections._conns.values():
        if connection._writer:
            connection._writer.transport.abort()
    with suppress(TimeoutError):  # The client may itself have begun a polite close.
        async with asyncio.timeout(seconds):
            await connections.close()


def _connections_of(client: "AIOKafkaConsumer | Producer") -> Any:
    return client.client if isinstance(client, Producer) else client._client


_send = conn.AIOKafkaConnection.send


def _send_unless_lost(connection: Any, *arguments: Any, **options: Any) -> Any:
    if connection._writer and connection._writer.is_closing():
        connection.close(reason=conn.CloseReason.CONNECTION_BROKEN)
    return _send(connection, *arguments, **options)


class _OAuthAuthenticator(conn.OAuthAuthenticator):  # type: ignore[misc]
    async def step(self, payload: bytes | None) -> Any:
        if self._token_sent and payload:  # RFC 7628: a reply with any text in it is a refusal.
            self._sasl_oauth_token_provider.forget()
            raise errors.SaslAuthenticationFailed(payload[:200].decode(errors="replace"))
        return await super().step(payload)


# Sending


class Producer(AIOKafkaProducer):  # type: ignore[misc]
    def write_only_when(self, may_write: Callable[[], bool]) -> None:
        """Asks at the last moment, since a batch can sit in the client for any length of time."""
        send = self.client.send

        async def held_back(node: int, request: object, **options: object) -> object:
            if isinstance(request, ProduceRequest):
                await self.client.ready(node, **options)
                while not may_write():
                    await asyncio.sleep(0.05)
            return await send(node, request, **options)

        self.client.send = held_back

    async def abort(self) -> None:
        """Sends nothing more. `stop()` would wait for an idempotent producer's endless retries."""
        self._closed = True
        sending = self._sender.sender_task
        while sending and not sending.done():
            sending.cancel()
            await asyncio.sleep(0)
        await disconnect(self)


def new_batch(most_bytes: int, codec: str) -> Any:
    """As `create_batch()`, but with a size and a codec of its own. It always takes a first message."""
    return BatchBuilder(most_bytes, CODECS.index(codec))


# Topics and offsets


class TopicState(NamedTuple):
    id: str
    """A topic that is deleted and made again gets a new one. Empty from brokers before Kafka 2.8."""
    partitions: int


class _Uuid(types.AbstractType):  # type: ignore[misc]
    @classmethod
    def encode(cls, value: bytes) -> bytes:
        return value

    @classmethod
    def decode(cls, data: BytesIO) -> bytes:
        return data.read(16)


_TEXT, _NUMBERS = types.CompactString("utf-8"), types.CompactArray(types.Int32)
_TAGS = ("tags", types.TaggedFields)


class _MetadataResponseV10(Response):  # type: ignore[misc]
    """The first version with topic IDs. aiokafka stops at version 5."""

    API_KEY, API_VERSION = 3, 10
    _BROKERS = types.CompactArray(
        ("node_id", types.Int32), ("host", _TEXT), ("port", types.Int32), ("rack", _TEXT), _TAGS
    )
    _PARTITIONS = types.CompactArray(
        ("error_code", types.Int16),
        *[(name, types.Int32) for name in ("partition", "leader", "leader_epoch")],
        *[(name, _NUMBERS) for name in ("replicas", "isr", "offline_replicas")],
        _TAGS,
    )
    _TOPICS = types.CompactArray(
        ("error_code", types.Int16),
        ("topic", _TEXT),
        ("topic_id", _Uuid),
        ("is_internal", types.Boolean),
        ("partitions", _PARTITIONS),
        ("authorized_operations", types.Int32),
        _TAGS,
    )
    SCHEMA = types.Schema(
        ("throttle_time_ms", types.Int32),
        ("brokers", _BROKERS),
        ("cluster_id", _TEXT),
        ("controller_id", types.Int32),
        ("topics", _TOPICS),
        ("authorized_operations", types.Int32),
        _TAGS,
    )


class _MetadataRequestV10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _MetadataResponseV10
    SCHEMA = types.Schema(
        ("topics", types.CompactArray(("topic_id", _Uuid), ("topic", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", types.Boolean),
        ("include_cluster_authorized_operations", types.Boolean),
        ("include_topic_authorized_operations", types.Boolean),
        _TAGS,
    )


class _TopicsRequest(Request[MetadataRequest_v4 | _MetadataRequestV10]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: Sequence[str], create: bool) -> None:
        self._names = names
        self._create = create

    def build(self, version: Any) -> Any:
        if version is MetadataRequest_v4:
            return version(self._names, self._create)
        return version([(bytes(16), name, {}) for name in self._names], self._create, False, False, {})


async def topic_states(
    client: AIOKafkaConsumer | Producer, names: Sequence[str], *, create: bool = False
) -> dict[str, TopicState]:
    """Those that exist now. `create` asks for the others to be made, which a broker may or may not do."""
    response = await _ask_any_broker(_connections_of(client), _TopicsRequest(names, create))
    states = {}
    for code, name, *rest in response.topics:
        topic_id, partitions = (rest[0], rest[2]) if response.API_VERSION == 10 else (b"", rest[1])
        if partitions:
            states[name] = TopicState(topic_id.hex() if any(topic_id) else "", len(partitions))
        elif code and not errors.for_code(code).retriable:
            raise errors.for_code(code)(name)
    return states


async def _ask_any_broker(connections: Any, request: Any) -> Any:
    """Each gets a second try, because a broker drops a connection whose token has expired."""
    nodes = [broker.nodeId for broker in connections.cluster.brokers()]
    nodes.sort(key=lambda node: (node, aiokafka.client.ConnectionGroup.DEFAULT) not in connections._conns)
    failure = errors.NodeNotReadyError("no broker is known")
    for node in nodes * 2:
        try:
            return await connections.send(node, request)
        except (errors.KafkaConnectionError, errors.NodeNotReadyError) as error:
            failure = error
    raise failure


def committed_offsets(
    consumer: AIOKafkaConsumer, partitions: Iterable[TopicPartition]
) -> Awaitable[dict[TopicPartition, OffsetAndMetadata]]:
    """As `committed()`, but with the text that was committed beside each offset."""
    return consumer._coordinator.fetch_committed_offsets(list(partitions))  # type: ignore[no-any-return]


# Reading


class BadHeaderRecord(ConsumerRecord):  # type: ignore[misc]
    """One of its headers has a name that is not UTF-8. The bad bytes are given as escapes, such as \\xff."""


class _FetchedBytes:
    """What a fetch brought from one partition, kept so that it can be read a second time."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        records = MemoryRecords(data)
        self.has_next, self.next_batch = records.has_next, records.next_batch
        self.size_in_bytes = records.size_in_bytes


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    _records: Any

    def _contains_abort_marker(self, batch: Any) -> bool:
        marker = next(batch, None)
        return marker is not None and ControlRecord.parse(marker.key) == ABORT_MARKER

    def _unpack_records(self) -> Iterator[ConsumerRecord]:
        try:
            yield from super()._unpack_records()
        except UnicodeDecodeError:
            self._records = _LenientRecords(self._records.data, self.next_fetch_offset)
            for record in super()._unpack_records():
                yield _with_readable_headers(record)


def _with_readable_headers(record: ConsumerRecord) -> ConsumerRecord:
    raw = record.headers
    record.headers = tuple((name.decode(errors="backslashreplace"), value) for name, value in raw)
    is_sound = tuple((name.encode(), value) for name, value in record.headers) == raw
    return record if is_sound else BadHeaderRecord(**vars(record))


class _LenientRecords(_MemoryRecordsPy):  # type: ignore[misc]
    """The batches from the one that holds an offset. That one has headers, so all are in format 2."""

    def __init__(self, data: bytes, offset: int) -> None:
        super().__init__(data)
        while self.has_next() and self._is_before(offset):
            self._cache_next()

    def _is_before(self, offset: int) -> bool:
        batch = self._next_slice
        return bool(batch[self.MAGIC_OFFSET] < 2 or _LenientBatch(batch).next_offset <= offset)

    def next_batch(self) -> Any:
        batch = _LenientBatch(self._next_slice)
        self._cache_next()
        return batch


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    """Leaves the names of headers as bytes."""

    _pos: int

    def _read_msg(self) -> Any:
        _length, _attributes, time_delta, offset_delta = (self._number() for _ in range(4))
        key, value = self._bytes(), self._bytes()
        headers = [(self._bytes() or b"", self._bytes()) for _ in range(self._number())]
        kind = self.timestamp_type
        timestamp = self.max_timestamp if kind == self.LOG_APPEND_TIME else self.first_timestamp + time_delta
        return _DefaultRecordPy(self.base_offset + offset_delta, timestamp, kind, key, value, headers)

    def _number(self) -> int:
        number, self._pos = decode_varint(self._buffer, self._pos)
        return int(number)

    def _bytes(self) -> bytes | None:
        if (length := self._number()) < 0:
            return None
        self._pos += length
        return bytes(self._buffer[self._pos - length : self._pos])


# Under uvloop, a write just after a socket is lost raises RuntimeError, and aiokafka expects only OSError.
conn.AIOKafkaConnection.send = _send_unless_lost
# It takes a broker's refusal of a token for success.
conn.OAuthAuthenticator = _OAuthAuthenticator
# Its routine questions about a topic make the broker create it, which would hide that it was deleted.
aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)
# It cannot read past a header name that is not UTF-8, nor past the empty control batch that compaction
# leaves behind a transaction. Kafka's own client takes that batch for "not an abort" (KAFKA-7467).
fetcher.MemoryRecords, fetcher.PartitionRecords = _FetchedBytes, _PartitionRecords
