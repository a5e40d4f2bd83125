"""A backlog of Works in files, folders, URLs or standard input."""

from collections.abc import Iterator

from resolver.runs.chunk import Chunk, Documents, already_read
from resolver.runs.files import FileSource


class WorkFiles(FileSource[Documents]):
    def _parts(
        self, chunk: Chunk[Documents], number: int, skip: int, most: int | None
    ) -> Iterator[Chunk[Documents]]:
        if not skip and not most:
            yield from super()._parts(chunk, number, skip, most)
            return
        documents = list(chunk.read())
        step = most or len(documents) or 1
        for start in range(skip, len(documents), step):
            part = documents[start : start + step]
            yield Chunk(chunk.source, already_read(part), (number, start + len(part)))
