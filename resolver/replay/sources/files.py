"""A backlog in files, folders, URLs or standard input."""

import hashlib
from collections.abc import AsyncGenerator, Iterator, Sequence
from pathlib import Path
from typing import Any

from resolver.errors import InvalidInput
from resolver.files import size_of
from resolver.replay.parcels import Chunk, Listed, Parcel, Progress
from resolver.replay.reading import read_chunks


class FileSource:
    def __init__(self, sources: Sequence[str]) -> None:
        self._sources = sources
        sizes = [size_of(source) for source in sources]
        self._size = None if None in sizes else sum(filter(None, sizes))

    def identity(self) -> Any:
        return [_stamp(source) for source in self._sources]

    async def parcels(
        self, position: Any, most: int | None, progress: Progress
    ) -> AsyncGenerator[Parcel, None]:
        chunks_done, documents_done = position or (0, 0)
        number = -1
        for number, chunk in enumerate(self._chunks(progress)):
            if number < chunks_done:
                continue
            skip = documents_done if number == chunks_done else 0
            if not skip and not most:
                yield Parcel(chunk, (number + 1, 0))
                continue
            documents = chunk.documents()
            step = most or len(documents) or 1
            for start in range(skip, len(documents), step):
                indexes = range(start, min(start + step, len(documents)))
                places, faults = [*map(chunk.place, indexes)], [*map(chunk.fault, indexes)]
                part = Listed(chunk.source, documents[start : indexes.stop], places, faults)
                yield Parcel(part, (number, indexes.stop))
        if number + 1 < chunks_done + bool(documents_done):
            raise InvalidInput(
                "the input is shorter than it was when the run stopped, so it cannot be resumed"
            )

    def _chunks(self, progress: Progress) -> Iterator[Chunk]:
        for source in self._sources:
            yield from read_chunks(source, lambda more: progress(more, self._size))


def _stamp(source: str) -> Any:
    if "://" in source:
        return hashlib.sha256(source.encode()).hexdigest()  # A URL can hold a password.
    path = Path(source)
    files = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    return [[each.name, each.stat().st_size, each.stat().st_mtime_ns] for each in files if each.is_file()]
