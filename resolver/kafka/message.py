"""A message on its way out."""

from collections.abc import Sequence
from struct import unpack_from

from msgspec import Struct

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

    def wrapping(self) -> int:
        """The bytes in its key and headers."""
        return len(self.key or b"") + sum(len(name) + len(value or b"") for name, value in self.headers)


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
