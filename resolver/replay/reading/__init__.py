"""Reads Works and MARC records from files, telling each file's format by its content."""

from collections.abc import Callable, Iterator

from resolver.errors import InvalidInput
from resolver.files import Input, open_inputs
from resolver.replay.reading import iso2709, json_files, marcxml
from resolver.runs.chunk import Chunk, Documents

__all__ = ["read_chunks"]


def read_chunks(source: str, on_progress: Callable[[int], None] | None = None) -> Iterator[Chunk[Documents]]:
    """The documents of a path, a folder, a URL or `-`, cut the same way on every run.

    Raises InvalidInput only where the rest of a file cannot be told apart into documents.
    """
    for file in open_inputs(source, on_progress):
        yield from _read(file)


def _read(file: Input) -> Iterator[Chunk[Documents]]:
    if iso2709.recognises(file.head):
        return iso2709.read(file)
    if marcxml.recognises(file):
        return marcxml.read(file)
    if file.head.startswith(b"=LDR "):
        raise InvalidInput(f"{file.name}: is MarcEdit's text format: compile it to .mrc or to MARCXML")
    return json_files.read(file)
