"""A message on its way out."""

from collections.abc import Sequence
from struct import unpack_from
from typing import TYPE_CHECKING

from msgspec import Struct

if TYPE_CHECKING:
    from aiokafka import ConsumerRecord

Headers = Sequence[tuple[str, bytes | None]]
LONGEST_NAME = 200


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
