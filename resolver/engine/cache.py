"""What has been worked out for the headings seen so far, in a bounded amount of memory."""

import mmap
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from cramjam import lz4
from msgspec import msgpack

from resolver.engine.ring_buffer import RingBuffer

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
