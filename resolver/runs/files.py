"""An input in files, folders, URLs or standard input."""

import hashlib
import zlib
from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Generic, TypeVar

from resolver.errors import InvalidInput
from resolver.files import Input, open_inputs, size_of
from resolver.files.sources import files_of, is_url
from resolver.processes import interrupting_at_once
from resolver.progress import say
from resolver.runs.chunk import Chunk, OnProgress

Content = TypeVar("Content")
ReadChunks = Callable[[Input], Iterator[Chunk[Content]]]
"""Cuts a file in the same way on every run."""


class FileSource(Generic[Content]):
    """Its position is the number of whole chunks that are done, of documents after them, and a checksum.

    That is of all that had been read by then. A pipe or a URL has nothing else to be recognised by.
    """

    def __init__(self, inputs: Sequence[str], read: ReadChunks[Content]) -> None:
        self.inputs = inputs
        sizes = [size_of(each) for each in inputs]
        self._size = None if None in sizes else sum(filter(None, sizes))
        self._stamps = [_stamp(each) for each in inputs]
        self._files = {each: _files_in(each) for each in inputs}
        self._unreported = 0
        self._chunks = self._read_all(read)

    def names(self) -> list[str]:
        return [_name(each) for each in self.inputs]

    def identity(self) -> Any:
        return self._stamps

    def can_be_recognised(self) -> bool:
        """A pipe could hold anything."""
        return all(self._stamps)

    def first(self) -> Chunk[Content] | None:
        """A look ahead, before the run begins. The chunk is not used up."""
        ahead = list(islice(self._chunks, 1))
        self._chunks = chain(ahead, self._chunks)
        return ahead[0] if ahead else None

    async def chunks(
        self, position: Any, most: int | None, progress: OnProgress
    ) -> AsyncGenerator[Chunk[Content], None]:
        chunks_done, skip, *checksum = position or (0, 0)
        last_begun = chunks_done if skip else chunks_done - 1
        if position and not checksum and self._size is None:
            say(
                "Warning: an older resolver began this run, and kept no record of what it read. "
                "Unless this is the very same input, start again with --overwrite."
            )
        number = -1
        for number, chunk in enumerate(iter(self._next, None)):
            progress(self._unreported, self._size)
            self._unreported = 0
            if number == last_begun and checksum not in ([], [chunk.position]):
                raise InvalidInput(
                    f"{printable(chunk.source)}: the run cannot be resumed, as it began with another input. "
                    "Give the same, or start again with --overwrite"
                )
            if number >= chunks_done:
                parts, skip = self._parts(chunk, number, skip, most)
                for part in parts:
                    yield replace(part, position=(*part.position, chunk.position))
        if number + 1 < chunks_done or skip:
            raise InvalidInput(
                "the input is shorter than it was when the run stopped. Start again with --overwrite"
            )

    def _next(self) -> Chunk[Content] | None:
        with interrupting_at_once():
            return next(self._chunks, None)

    def _parts(
        self, chunk: Chunk[Content], number: int, skip: int, most: int | None
    ) -> tuple[list[Chunk[Content]], int]:
        """And how many documents are still to skip. A source that keeps to a rate cuts smaller parts."""
        return [replace(chunk, position=(number + 1, 0))], 0

    def _read_all(self, read: ReadChunks[Content]) -> Iterator[Chunk[Content]]:
        """Each chunk has the checksum for its position, until `chunks` gives it the rest."""
        checksum = 0
        for source in self.inputs:
            try:
                for file in open_inputs(source, self._count):
                    for chunk in read(file):
                        checksum = zlib.crc32(file.checksum.to_bytes(4), checksum)
                        yield replace(chunk, position=checksum)
            except InvalidInput:
                self._require_unchanged(source)  # That is then the cause to name.
                raise
            self._require_unchanged(source)

    def _require_unchanged(self, source: str) -> None:
        for path, (size, changed_at) in self._files[source].items():
            now = _state(path) if path.exists() else None
            if now != (size, changed_at):
                change = f"went from {size:,} to {now[0]:,} bytes" if now else "was removed"
                raise InvalidInput(
                    f"{path}: the file {'was written to' if now and now[0] == size else change} during the "
                    "run, so records may have been missed. When it is whole, start again with --overwrite"
                )

    def _count(self, more: int) -> None:
        self._unreported += more


def _name(source: str) -> str:
    if is_url(source):
        from resolver.files.downloads import without_secrets

        return without_secrets(source)
    return "standard input" if source == "-" else printable(source)


def printable(name: str) -> str:
    """A file's name need not be text."""
    return name.encode(errors="replace").decode()


def _files_in(source: str) -> dict[Path, tuple[int, int]]:
    paths = [] if source == "-" or is_url(source) else files_of(Path(source))
    return {path: _state(path) for path in paths if path.is_file()}


def _state(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _stamp(source: str) -> Any:
    if "://" in source:
        return hashlib.sha256(source.encode()).hexdigest()  # A URL can hold a password.
    path = Path(source)
    files = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    return [[each.name, *_state(each)] for each in files if each.is_file()]
