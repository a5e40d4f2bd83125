"""Cuts JSON that is not one value a line into its records, in bounded memory.

It matches quotes and brackets and parses nothing, so a record keeps its bytes, and one that is
bad but balanced is rejected on its own.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Final

from resolver.errors import InvalidInput
from resolver.files.inputs import LARGEST_RECORD, SPAN
from resolver.replay.json_values import LIST_KEYS
from resolver.runs.chunk import Chunk, Document, Documents

DEEPEST: Final = 10_000

_STRING: Final = rb'"(?>[^"\\\n]++|\\.)*+"'
_UP_TO_BRACKET: Final = re.compile(rb'(?>[^"\[\]{}]++|%b)*+' % _STRING)
_SCALAR: Final = re.compile(rb'%b|[^\s,:"\[\]{}]++(?=[\s\S])' % _STRING)
_SPACE: Final = re.compile(rb"(?>[\s\0\x1a]++|\xef\xbb\xbf)*+")
_LIST_KEYS: Final = {b'"%b"' % key.encode() for key in LIST_KEYS}
TOO_LARGE: Final = f"larger than the limit of {LARGEST_RECORD >> 20} MB"

Unit = tuple[bytes, str]
"""Some bytes of a file, and their place in it."""
Convert = Callable[[bytes, str], Iterable[Document]]


class _TooLarge(InvalidInput):
    pass


class JsonStream:
    def __init__(self, name: str, blocks: Iterator[bytes]) -> None:
        self._name = name
        self._blocks = blocks
        self._buffer = b""
        self._at = 0
        self._line = 1
        self._records = 0

    def units(self) -> Iterator[Unit]:
        """The items of each top-level array, and each top-level object."""
        while first := self._peek():
            if first == b"[":
                yield from self._items()
            elif first == b"{":
                yield from self._object()
            elif first == b",":
                self._advance(self._at + 1)
            else:
                raise self._damage("an object or an array should start here")

    def _object(self) -> Iterator[Unit]:
        try:
            yield self._record()
        except _TooLarge:
            before = self._records
            yield from self._page()
            if self._records == before:
                raise

    def _page(self, outermost: bool = True) -> Iterator[Unit]:
        """The listed records of a page of results that is too large to hold whole."""
        for _ in self._members(b"{", b"}"):
            key = self._value()
            self._expect(b":")
            if key in _LIST_KEYS and self._peek() == b"[":
                yield from self._items()
            elif outermost and key == b'"hits"' and self._peek() == b"{":
                yield from self._page(outermost=False)
            else:
                self._value()

    def _items(self) -> Iterator[Unit]:
        for _ in self._members(b"[", b"]"):
            yield self._record()

    def _members(self, opening: bytes, closing: bytes) -> Iterator[None]:
        """Stops before each member, for the caller to take it."""
        self._expect(opening)
        while self._peek() != closing:
            yield
            if self._peek() != closing:
                self._expect(b",")
        self._expect(closing)

    def _record(self) -> Unit:
        line = self._line
        text = self._value()
        self._records += 1
        return text, f"record {self._records}, line {line}"

    def _value(self) -> bytes:
        size = self._container_size() if self._peek() in (b"{", b"[") else self._scalar_size()
        if size > LARGEST_RECORD:
            raise self._too_large()
        text = self._buffer[self._at : self._at + size]
        self._advance(self._at + size)
        return text

    def _container_size(self) -> int:
        size = depth = 0
        while True:
            end = _end(_UP_TO_BRACKET, self._buffer, self._at + size)
            size, stop = end - self._at, self._buffer[end : end + 1]
            if stop in (b"{", b"["):
                size, depth = size + 1, depth + 1
                if depth > DEEPEST:
                    raise self._damage(f"it is nested more than {DEEPEST:,} levels deep")
            elif stop in (b"}", b"]"):
                size, depth = size + 1, depth - 1
                if not depth:
                    return size
            elif self._buffer.find(b"\n", end) >= 0:
                self._advance(end)
                raise self._damage("a string has no closing quote")
            else:
                self._read_more_of_value()

    def _scalar_size(self) -> int:
        while True:
            if self._peek() in (b",", b":", b"}", b"]"):
                raise self._damage("a value is missing")
            end = _end(_SCALAR, self._buffer, self._at)
            if end > self._at:
                return end - self._at
            self._read_more_of_value()

    def _expect(self, mark: bytes) -> None:
        found = self._peek()
        if found != mark:
            raise self._damage(f"'{mark.decode()}' is missing" if found else "the file is cut short")
        self._advance(self._at + 1)

    def _peek(self) -> bytes:
        """The next byte that is not white space, or none at the end of the file."""
        while True:
            self._advance(_end(_SPACE, self._buffer, self._at))
            if self._at < len(self._buffer) or not self._read_more():
                return self._buffer[self._at : self._at + 1]

    def _advance(self, to: int) -> None:
        self._line += self._buffer.count(b"\n", self._at, to)
        self._at = to

    def _read_more(self) -> bool:
        block = next(self._blocks, b"")
        self._buffer, self._at = self._buffer[self._at :] + block, 0
        return bool(block)

    def _read_more_of_value(self) -> None:
        if len(self._buffer) - self._at > LARGEST_RECORD:
            raise self._too_large()
        if not self._read_more():
            raise self._damage("the file is cut short in the record that starts here")

    def _too_large(self) -> InvalidInput:
        return _TooLarge(f"{self._name}: line {self._line}: the record that starts here is {TOO_LARGE}")

    def _damage(self, cause: str) -> InvalidInput:
        return InvalidInput(f"{self._name}: line {self._line}: the JSON is damaged: {cause}")


def _end(pattern: re.Pattern[bytes], text: bytes, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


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
