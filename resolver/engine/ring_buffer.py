"""Bytes by their key's checksum, in a fixed block of memory. The newest entries overwrite the oldest."""

import struct
from typing import Any

from isal.isal_zlib import crc32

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
