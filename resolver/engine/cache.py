"""What has been worked out for the headings seen so far, in a bounded amount of memory."""

import mmap
import struct
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from cramjam import lz4
from isal.isal_zlib import crc32
from msgspec import msgpack

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

_UNPACKED_RATIO = 2
"""As objects, an entry takes about this many times its length in MessagePack."""
_BYTES_PER_PLACE = 130
_encode = msgpack.Encoder().encode


class Cache(Generic[Key, Value]):
    """Most headings never recur, so an entry is kept compressed until its heading does."""

    def __init__(self, value_type: Any, generation: str, most_bytes: int, shared: Any = None) -> None:
        """`shared` holds the compressed entries of several processes with one adapter and policy."""
        self._decode = msgpack.Decoder(value_type).decode
        self._generation = generation
        self._recurring: _Bounded[Key, Value] = _Bounded(most_bytes // 4)
        self._packed = RingBuffer(mmap.mmap(-1, most_bytes * 3 // 4) if shared is None else shared)

    def get(self, keys: Sequence[Key]) -> list[Value | None]:
        """None for each key that is not held."""
        values = list(map(self._recurring.newer.get, keys))
        return [
            self._recall(key) if value is None else value for key, value in zip(keys, values, strict=True)
        ]

    def put(self, entries: Iterable[tuple[Key, Value]]) -> None:
        for key, value in entries:
            name = _encode((self._generation, key))
            self._packed.put(name, bytes(lz4.compress_block(name + _encode(value))))

    def _recall(self, key: Key) -> Value | None:
        if (value := self._recurring.get(key)) is not None:
            return value
        name = _encode((self._generation, key))
        if (packed := self._packed.get(name)) is None:
            return None
        entry = bytes(lz4.decompress_block(packed))
        if not entry.startswith(name):
            return None
        found: Value = self._decode(entry[len(name) :])
        self._recurring.put(key, found, len(entry) * _UNPACKED_RATIO)
        return found


class _Bounded(Generic[Key, Value]):
    """Two halves: when the newer one fills, the older one goes. An entry that is used moves to the newer."""

    def __init__(self, most_bytes: int) -> None:
        self.newer: dict[Key, Value] = {}
        self._older: dict[Key, Value] = {}
        self._half = most_bytes // 2
        self._used = 0
        self._average_size = 0

    def get(self, key: Key) -> Value | None:
        value = self.newer.get(key)
        if value is None and (value := self._older.pop(key, None)) is not None:
            self.put(key, value, self._average_size)
        return value

    def put(self, key: Key, value: Value, size: int) -> None:
        self.newer[key] = value
        self._used += size + _BYTES_PER_PLACE
        if self._used > self._half:
            self._average_size = self._used // len(self.newer) - _BYTES_PER_PLACE
            self._older, self.newer, self._used = self.newer, {}, 0


_HEADER = struct.Struct("III")
"""Of each entry: its key's checksum, its length and its own checksum."""
_BYTES_PER_PAIR = 128
"""This gives about five pairs of slots for each entry, so three keys seldom share a pair."""
_MOST_BYTES = 2**32 - 1


class RingBuffer:
    """Processes can share the memory with no lock. An entry that a race has damaged reads as absent."""

    def __init__(self, memory: Any) -> None:
        """`memory` is a writable buffer: all zeros, or in use by another RingBuffer."""
        whole = memoryview(memory)[:_MOST_BYTES]
        self._pairs = len(whole) // _BYTES_PER_PAIR + 1
        self._slots = whole[: 4 * (2 * self._pairs + 1)].cast("I")
        """Where entries start, with the newer first in each pair. The last slot is where the next will."""
        self._entries = whole[self._slots.nbytes :]

    def get(self, key: bytes) -> bytes | None:
        """Keys can share a checksum, so the caller must check that the entry is this key's."""
        wanted = crc32(key)
        pair = wanted % self._pairs * 2
        for start in (self._slots[pair], self._slots[pair + 1]):
            found, length, checksum = _HEADER.unpack_from(self._entries, start)
            if found == wanted and length:
                entry = bytes(self._entries[start + _HEADER.size : start + _HEADER.size + length])
                return entry if crc32(entry) == checksum else None
        return None

    def put(self, key: bytes, entry: bytes) -> None:
        """An entry that is larger than the memory is left out."""
        size, room = _HEADER.size + len(entry), len(self._entries)
        if size > room:
            return
        start = self._slots[-1]
        if start + size > room:
            start = 0
        self._slots[-1] = start + size
        own = crc32(key)
        self._entries[start : start + size] = _HEADER.pack(own, len(entry), crc32(entry)) + entry
        pair = own % self._pairs * 2
        self._slots[pair + 1], self._slots[pair] = self._slots[pair], start
