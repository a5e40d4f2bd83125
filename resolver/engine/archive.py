"""Verdicts in a fifth of the room that they take as objects. The processes of a replay share one archive.

They go round a ring of memory, and a table says where the newest one for each hash is. Readers take no lock.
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

_BYTES_PER_SLOT = 100
"""Five slots for each verdict, so that few are lost to a clash."""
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

        self._slots = size // _BYTES_PER_SLOT + 1
        self._places = memory(8 * self._slots).cast("Q")
        self._checksums = memory(4 * self._slots).cast("I")
        self._ring = memory(max(1, size - 12 * self._slots))
        self._end = memory(8).cast("Q")
        self._lock = lock or nullcontext()

    def get(self, generation: str, fragment: Fragment) -> Verdict | None:
        slot = hash(fragment) % self._slots
        if not (place := self._places[slot]):
            return None
        start, length = divmod(place, 2**_LENGTH_BITS)
        found = bytes(self._ring[start : start + length])
        if crc32(found) != self._checksums[slot]:
            return None
        entry = _decode(lz4.decompress_block(found))
        is_ours = entry.text == fragment[1] and entry.setting == _setting(generation, fragment[0])
        return entry.verdict if is_ours else None

    def put(self, generation: str, heard: Iterable[tuple[Fragment, Verdict]]) -> None:
        entries = {}
        for fragment, verdict in heard:
            whole = _encode(_Entry(_setting(generation, fragment[0]), fragment[1], verdict))
            entries[hash(fragment) % self._slots] = lz4.compress_block(whole)
        room = len(self._ring)
        with self._lock:
            for slot, entry in entries.items():
                if (length := len(entry)) < min(room, 2**_LENGTH_BITS):
                    start = self._end[0] if self._end[0] + length <= room else 0
                    self._end[0] = start + length
                    self._ring[start : start + length] = entry
                    self._places[slot], self._checksums[slot] = start << _LENGTH_BITS | length, crc32(entry)
