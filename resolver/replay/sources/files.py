"""A backlog of Works in files, folders, URLs or standard input."""

from resolver.runs.chunk import Chunk, Documents, already_read
from resolver.runs.files import FileSource


class WorkFiles(FileSource[Documents]):
    def _parts(
        self, chunk: Chunk[Documents], number: int, skip: int, most: int | None
    ) -> tuple[list[Chunk[Documents]], int]:
        if not skip and not most:
            return super()._parts(chunk, number, skip, most)
        documents = list(chunk.read())
        step = most or len(documents) or 1
        cuts = [(start, min(start + step, len(documents))) for start in range(skip, len(documents), step)]
        parts = [
            Chunk(chunk.source, already_read(documents[start:end]), (number, end)) for start, end in cuts
        ]
        return parts, max(0, skip - len(documents))
