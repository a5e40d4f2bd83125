"""An input in files, folders, URLs or standard input."""

import hashlib
from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Generic

from resolver.errors import InvalidInput
from resolver.files import size_of
from resolver.files.sources import is_url
from resolver.runs.chunk import Chunk, OnProgress
from resolver.runs.plan import Content

ReadChunks = Callable[[str, Callable[[int], None]], Iterator[Chunk[Content]]]
"""Cuts one input in the same way on every run, and tells the callback how many more bytes it has read."""


class FileSource(Generic[Content]):
    """Its position is the number of whole chunks that are done, and of documents in the next."""

    def __init__(self, inputs: Sequence[str], read: ReadChunks[Content]) -> None:
        self.inputs = inputs
        sizes = [size_of(each) for each in inputs]
        self._size = None if None in sizes else sum(filter(None, sizes))
        self._stamps = [_stamp(each) for each in inputs]
        self._unreported = 0
        self._chunks = self._read_all(read)

    def names(self) -> list[str]:
        return [_name(each) for each in self.inputs]

    def identity(self) -> Any:
        return self._stamps

    def first(self) -> Chunk[Content] | None:
        """A look ahead, before the run begins. The chunk is not used up."""
        ahead = list(islice(self._chunks, 1))
        self._chunks = chain(ahead, self._chunks)
        return ahead[0] if ahead else None

    async def chunks(
        self, position: Any, most: int | None, progress: OnProgress
    ) -> AsyncGenerator[Chunk[Content], None]:
        chunks_done, documents_done = position or (0, 0)
        number = -1
        for number, chunk in enumerate(self._chunks):
            progress(self._unreported, self._size)
            self._unreported = 0
            if number >= chunks_done:
                for part in self._parts(chunk, number, documents_done if number == chunks_done else 0, most):
                    yield part
        if number + 1 < chunks_done + bool(documents_done):
            raise InvalidInput(
                "the input is shorter than it was when the run stopped. Start again with --overwrite"
            )

    def _parts(
        self, chunk: Chunk[Content], number: int, skip: int, most: int | None
    ) -> Iterator[Chunk[Content]]:
        """A source that keeps to a rate cuts the chunk smaller here."""
        yield replace(chunk, position=(number + 1, 0))

    def _read_all(self, read: ReadChunks[Content]) -> Iterator[Chunk[Content]]:
        for source in self.inputs:
            yield from read(source, self._count)

    def _count(self, more: int) -> None:
        self._unreported += more


def _name(source: str) -> str:
    if is_url(source):
        from resolver.files.downloads import without_secrets

        return without_secrets(source)
    return "standard input" if source == "-" else source.encode(errors="replace").decode()


def _stamp(source: str) -> Any:
    if "://" in source:
        return hashlib.sha256(source.encode()).hexdigest()  # A URL can hold a password.
    path = Path(source)
    files = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    return [[each.name, each.stat().st_size, each.stat().st_mtime_ns] for each in files if each.is_file()]
