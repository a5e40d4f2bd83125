"""What has been worked out for the headings seen so far, in a bounded amount of memory."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from cramjam import lz4
from msgspec import msgpack

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

_UNPACKED_RATIO = 2
"""As objects, an entry takes about this many times its length in MessagePack."""
_BYTES_PER_PLACE = 130
_encode = msgpack.Encoder().encode


class Cache(Generic[Key, Value]):
    """Most headings never recur, so an entry is kept compressed until its heading does."""

    def __init__(self, entry_type: Any, most_bytes: int) -> None:
        """`entry_type` is `tuple[Key, Value]`, in types that msgspec can decode."""
        self._decode = msgpack.Decoder(entry_type).decode
        self._recurring: _Bounded[Key, Value] = _Bounded(most_bytes // 4)
        self._packed: _Bounded[int, bytes] = _Bounded(most_bytes * 3 // 4)

    def get(self, keys: Sequence[Key]) -> list[Value | None]:
        """None for each key that is not held."""
        values = list(map(self._recurring.newer.get, keys))
        return [
            self._recall(key) if value is None else value for key, value in zip(keys, values, strict=True)
        ]

    def put(self, entries: Iterable[tuple[Key, Value]]) -> None:
        for entry in entries:
            packed = bytes(lz4.compress_block(_encode(entry)))
            self._packed.put(hash(entry[0]), packed, len(packed))

    def _recall(self, key: Key) -> Value | None:
        if (value := self._recurring.get(key)) is not None:
            return value
        if (packed := self._packed.get(hash(key))) is None:
            return None
        unpacked = lz4.decompress_block(packed)
        entry: tuple[Key, Value] = self._decode(unpacked)
        if entry[0] != key:
            return None
        self._recurring.put(key, entry[1], len(unpacked) * _UNPACKED_RATIO)
        return entry[1]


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
