"""A message on its way out, its form on the rejected topic, and the way back from that to the original."""

import re
from collections.abc import Sequence
from struct import unpack_from
from typing import TYPE_CHECKING, Final

from msgspec import Struct
from msgspec.structs import replace

from resolver.errors import KafkaUnavailable

if TYPE_CHECKING:
    from aiokafka import ConsumerRecord

Headers = Sequence[tuple[str, bytes | None]]
LONGEST_NAME = 200

REASON: Final = "resolver-reason"
SOURCE: Final = ("resolver-source-topic", "resolver-source-partition", "resolver-source-offset")
PART: Final = "resolver-part"
"""`START-END/TOTAL`, in bytes of the original value. The end is exclusive."""
OMITTED: Final = "resolver-omitted"
_ADDED = {REASON, *SOURCE, PART, OMITTED}
_LONGEST_REASON = 500
_SMALLEST_PART = 64
_PART = re.compile(rb"(\d{1,12})-(\d{1,12})/(\d{1,12})")


class Message(Struct, gc=False):
    key: bytes | None
    value: bytes | None
    headers: Headers = ()
    spare_key: bytes | None = None
    """For a message with no key, in case its topic is compacted and so demands one."""
    spread: int | None = None
    """Chooses the partition. If None, it is worked out from the key."""
    timestamp: int | None = None
    """Milliseconds since the epoch. If None, it is the time of sending."""

    def wrapping(self) -> int:
        """The bytes in its key and headers."""
        return len(self.key or b"") + sum(len(name) + len(value or b"") for name, value in self.headers)


def timestamp_of(record: "ConsumerRecord") -> int | None:
    """Kafka writes -1 for a message that has none."""
    timestamp: int | None = record.timestamp
    return None if timestamp is None or timestamp < 0 else timestamp


def bad_header_reason(record: "ConsumerRecord") -> str:
    names = ", ".join(name[:40] for name, _ in record.headers if "\\x" in name)
    return f"The message has a header whose name is not UTF-8: {names[:LONGEST_NAME]}"


def spare_key(name: str) -> bytes:
    """From a Work's name or, failing that, from where it was read."""
    return name.encode(errors="replace")[-LONGEST_NAME:]


def spread_of(key: bytes) -> int:
    """MurmurHash2, with which Kafka's own client chooses a partition. aiokafka's takes a byte at a time."""
    words, odd = divmod(len(key), 4)
    mixed = 0x9747B28C ^ len(key)
    for word in unpack_from(f"<{words}I", key):
        word = word * 0x5BD1E995 & 0xFFFFFFFF
        mixed = (mixed * 0x5BD1E995 ^ (word ^ word >> 24) * 0x5BD1E995) & 0xFFFFFFFF
    if odd:
        mixed = (mixed ^ int.from_bytes(key[-odd:], "little")) * 0x5BD1E995 & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 13) * 0x5BD1E995 & 0xFFFFFFFF
    return (mixed ^ mixed >> 15) & 0x7FFFFFFF


def rejection(original: Message, reason: str, topic: str, partition: int, offset: int) -> Message:
    values = (reason[:_LONGEST_REASON], topic, str(partition), str(offset))
    added = [
        (name, text.encode(errors="replace")) for name, text in zip((REASON, *SOURCE), values, strict=True)
    ]
    return replace(original, headers=[*own_headers(original.headers), *added])


def own_headers(headers: Headers) -> Headers:
    """Those that a rejection did not add."""
    return [header for header in headers if header[0] not in _ADDED]


def in_parts(message: Message) -> list[Message]:
    """A rejection that is too large for its topic, made smaller with no byte of its value lost."""
    value = message.value or b""
    added = [header for header in message.headers if header[0] in _ADDED]
    own = replace(message, headers=own_headers(message.headers)).wrapping()
    if own > max(len(value), _LONGEST_REASON):
        # Cutting the value cannot help. The source headers say where the rest is.
        return [replace(message, key=None, headers=[*added, (OMITTED, b"key,headers")])]
    if len(value) < _SMALLEST_PART:
        raise KafkaUnavailable("the rejected topic refuses even a small message: raise its max.message.bytes")

    start, _, total = _part_of(message) or (0, 0, len(value))
    headers = [header for header in message.headers if header[0] != PART]
    middle = len(value) // 2
    return [
        replace(message, value=part, headers=[*headers, (PART, b"%d-%d/%d" % (at, at + len(part), total))])
        for at, part in ((start, value[:middle]), (start + middle, value[middle:]))
    ]


def _part_of(message: Message) -> tuple[int, int, int] | None:
    found = _PART.fullmatch(dict(message.headers).get(PART) or b"")
    return (int(found[1]), int(found[2]), int(found[3])) if found else None


class Joiner:
    """Gives back the originals of one partition's messages."""

    def __init__(self) -> None:
        self._begun: dict[tuple[bytes | None, ...], tuple[Message, bytearray]] = {}

    def original(self, message: Message) -> Message | None:
        """None for a part that is not the last. Parts repeat if their worker was stopped as it sent them."""
        if not message.headers:
            return message
        whole = replace(message, headers=own_headers(message.headers))
        source = tuple(map(dict(message.headers).get, SOURCE))
        _, gathered = self._begun.pop(source, (whole, bytearray()))
        start, end, total = _part_of(message) or (None, 0, 0)
        # A part whose beginning is outside the range being read will be rejected, and so kept.
        if start is None or start > len(gathered):
            return whole
        gathered[start:end] = message.value or b""
        if end == total:
            return replace(whole, value=bytes(gathered))
        self._begun[source] = whole, gathered
        return None

    def is_between_messages(self) -> bool:
        return not self._begun

    def unfinished(self) -> list[Message]:
        """As much as was read of those whose last part was not."""
        return [replace(message, value=bytes(gathered)) for message, gathered in self._begun.values()]
