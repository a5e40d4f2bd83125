"""Verdicts in a fifth of the room that they take as objects. The processes of a replay share one archive.

They go round a ring of memory, and a table says where the newest few for each hash are. Readers take no lock.
What they find may have been overwritten, so they check it, and a miss is harmless.
"""

import mmap
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache

from cramjam import lz4
from isal.isal_zlib import crc32
from msgspec import Struct, msgpack

from resolver.engine.verdicts import Verdict
from resolver.engine.works import Context, Fragment

_BYTES_PER_BUCKET = 500
"""About one bucket for each verdict."""
_WORDS_PER_BUCKET = 8
"""Four slots, newest first, so that few are lost to a clash. Each is a tag and checksum, then a place."""
_LENGTH_BITS = 16


class _Entry(Struct, array_like=True, gc=False):
    setting: bytes
    text: bytes
    verdict: Verdict


_encode = msgpack.Encoder().encode
_decode = msgpack.Decoder(_Entry).decode


@lru_cache(maxsize=1024)
def _setting(generation: str, context: Context) -> bytes:
    """Bytes are far quicker to decode and compare than the parts."""
    return _encode((generation, context))


class Archive:
    """With a lock it is shared by the processes that are forked later, which must all have one policy."""

    def __init__(self, size: int, lock: AbstractContextManager[object] | None = None) -> None:
        def memory(length: int) -> memoryview:
            return memoryview(mmap.mmap(-1, length, mmap.MAP_SHARED if lock else mmap.MAP_PRIVATE))

        self._buckets = size // _BYTES_PER_BUCKET + 1
        self._table = memory(8 * _WORDS_PER_BUCKET * self._buckets).cast("Q")
        self._ring = memory(max(1, size - self._table.nbytes))
        self._end = memory(8).cast("Q")
        self._lock = lock or nullcontext()

    def get(self, generation: str, fragment: Fragment) -> Verdict | None:
        first, tag = self._locate(fragment)
        table = self._table
        for slot in range(first, first + _WORDS_PER_BUCKET, 2):
            if not (word := table[slot]):
                return None
            if word >> 32 == tag:
                break
        else:
            return None
        start, length = divmod(table[slot + 1], 2**_LENGTH_BITS)
        found = bytes(self._ring[start : start + length])
        if not found or crc32(found) != word & 0xFFFFFFFF:
            return None
        entry = _decode(lz4.decompress_block(found))
        is_ours = entry.text == fragment[1] and entry.setting == _setting(generation, fragment[0])
        return entry.verdict if is_ours else None

    def put(self, generation: str, heard: Iterable[tuple[Fragment, Verdict]]) -> None:
        entries = []
        for fragment, verdict in heard:
            whole = _encode(_Entry(_setting(generation, fragment[0]), fragment[1], verdict))
            entries.append((self._locate(fragment), lz4.compress_block(whole)))
        table, room = self._table, len(self._ring)
        with self._lock:
            for (first, tag), entry in entries:
                if (length := len(entry)) < min(room, 2**_LENGTH_BITS):
                    start = self._end[0] if self._end[0] + length <= room else 0
                    self._end[0] = start + length
                    self._ring[start : start + length] = entry
                    end = first + _WORDS_PER_BUCKET
                    table[first + 2 : end] = table[first : end - 2]
                    table[first], table[first + 1] = tag << 32 | crc32(entry), start << _LENGTH_BITS | length

    def _locate(self, fragment: Fragment) -> tuple[int, int]:
        """Where the fragment's bucket starts, and the tag that tells it from the others there."""
        rest, bucket = divmod(hash(fragment), self._buckets)
        return bucket * _WORDS_PER_BUCKET, rest & 0xFFFFFFFF
