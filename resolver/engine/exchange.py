"""Lets the processes of one replay use each other's verdicts, so that each heading is decided once.

The verdicts go round a temporary file, and a table in shared memory says where the newest one for each hash
is. Readers take no lock. What they find may have been overwritten, so they check it, and a miss is harmless.
"""

import mmap
import multiprocessing
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress

from isal.isal_zlib import crc32
from msgspec import Struct, msgpack

from resolver.engine.verdicts import Verdict
from resolver.engine.works import Context, Fragment

_FILE_BYTES = 2**30
_SLOTS = 2**21
_LENGTH_BITS = 16


class _Entry(Struct, array_like=True, gc=False):
    generation: str
    context: Context
    text: bytes
    verdict: Verdict


_encode = msgpack.Encoder().encode
_decode = msgpack.Decoder(_Entry).decode


class Exchange:
    """Make it before the processes are forked. They must all have the same policy."""

    def __init__(self, size: int = _FILE_BYTES, slots: int = _SLOTS) -> None:
        self._size = size
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._descriptor = self._file.fileno()
        self._places = memoryview(mmap.mmap(-1, 8 * slots)).cast("Q")
        self._checksums = memoryview(mmap.mmap(-1, 4 * slots)).cast("I")
        self._end = multiprocessing.get_context("fork").Value("Q", 0)

    def close(self) -> None:
        self._file.close()

    def get(self, generation: str, fragment: Fragment) -> Verdict | None:
        slot = hash(fragment) % len(self._places)
        if not (place := self._places[slot]):
            return None
        start, length = divmod(place, 2**_LENGTH_BITS)
        found = os.pread(self._descriptor, length, start)
        if len(found) != length or crc32(found) != self._checksums[slot]:
            return None
        entry = _decode(found)
        is_ours = entry.generation == generation and (entry.context, entry.text) == fragment
        return entry.verdict if is_ours else None

    def put(self, generation: str, heard: Iterable[tuple[Fragment, Verdict]]) -> None:
        entries = {}
        for fragment, verdict in heard:
            if len(entry := _encode(_Entry(generation, *fragment, verdict))) < 2**_LENGTH_BITS:
                entries[hash(fragment) % len(self._places)] = entry
        block = b"".join(entries.values())
        with self._end.get_lock():
            start = self._end.value if self._end.value + len(block) <= self._size else 0
            self._end.value = start + len(block)
        with suppress(OSError):  # On a full disk, each process decides for itself.
            os.pwrite(self._descriptor, block, start)
            for slot, entry in entries.items():
                self._places[slot], self._checksums[slot] = start << _LENGTH_BITS | len(entry), crc32(entry)
                start += len(entry)
