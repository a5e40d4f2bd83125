"""A run of documents on its way from the reading process to another."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Final

from msgspec import Struct

from resolver.errors import InvalidInput
from resolver.files.exact_json import encode
from resolver.files.inputs import LARGEST_RECORD
from resolver.files.spans import SPAN
from transformers_contract.errors import InvalidRecord

TOO_LARGE: Final = f"larger than the limit of {LARGEST_RECORD >> 20} MB"


class Document(Struct, gc=False):
    text: bytes
    place: str
    fault: str | None = None
    """Why it is not a Work, if the reader can tell. `text` is then the original."""


Unit = tuple[bytes, str]
"""Some bytes of a file, and their place in it."""
Convert = Callable[[bytes, str], Iterable[Document]]


@dataclass
class Chunk:
    source: str
    read: Callable[[], Iterable[Document]]
    """The costly part. It can be pickled, and is first called when the documents are asked for."""

    @cached_property
    def _documents(self) -> list[Document]:
        return list(self.read())

    def documents(self) -> list[bytes]:
        return [document.text for document in self._documents]

    def place(self, index: int) -> str:
        return self._documents[index].place

    def fault(self, index: int) -> str | None:
        return self._documents[index].fault


def chunks_of(source: str, units: Iterable[Unit], convert: Convert) -> Iterator[Chunk]:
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


def transformed(transform: Callable[[bytes], Any], original: bytes, place: str) -> Document:
    """A MARC record's Work, or the record itself with the reason that it has none."""
    try:
        return Document(encode(transform(original)), place)
    except InvalidRecord as error:
        return Document(original, place, f"The MARC record cannot be made a Work: {error}.")
