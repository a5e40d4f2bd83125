"""Gathers the records of a file into chunks."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Final

from resolver.errors import InvalidInput
from resolver.files.inputs import LARGEST_RECORD
from resolver.files.spans import SPAN
from resolver.runs.chunk import Chunk, Document, Documents

TOO_LARGE: Final = f"larger than the limit of {LARGEST_RECORD >> 20} MB"


Unit = tuple[bytes, str]
"""Some bytes of a file, and their place in it."""
Convert = Callable[[bytes, str], Iterable[Document]]


def chunks_of(source: str, units: Iterable[Unit], convert: Convert) -> Iterator[Chunk[Documents]]:
    """Gathers units into chunks. Those that came before damage to the file are still handed on."""
    gathered: list[Unit] = []
    size, damage = 0, None
    try:
        for unit in units:
            gathered.append(unit)
            size += sum(map(len, unit))
            if size >= SPAN:
                yield Chunk(source, partial(_convert_each, convert, gathered))
                gathered, size = [], 0
    except InvalidInput as error:
        damage = error
    if gathered:
        yield Chunk(source, partial(_convert_each, convert, gathered))
    if damage:
        raise damage


def _convert_each(convert: Convert, units: list[Unit]) -> Iterator[Document]:
    for text, place in units:
        yield from convert(text, place)
