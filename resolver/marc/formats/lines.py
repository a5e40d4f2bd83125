"""What MarcEdit's text and Aleph sequential share: a line for each field, with delimited subfields."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Final

from resolver.marc.encodings import UTF8
from resolver.marc.fields import (
    Field,
    Subfield,
    UnreadableField,
    UnreadableRecord,
    indicators_of,
    is_control,
    spliced,
)
from resolver.marc.formats.text import BLANK, Bounds, TextRecord

_LEADING: Final = {b"LDR", b"FMT"}
_ONCE: Final = {*_LEADING, b"001", b"005", b"008", b"245"}
_PADDING: Final = BLANK + b"\xef\xbb\xbf"
_AFTER_BLANK_LINE: Final = re.compile(rb"\n[ \t\r]*\n\Z")
_MORE_THAN_WORDS: Final = re.compile(rb"[$<{\x1e]")


def is_joint(data: bytes, at: int) -> bool:
    """Whether a record's first line can start here. A file need not end in a line break."""
    before = data[data.rfind(b"\n", 0, at) + 1 : at]
    return b"$" in before or not before.strip(_PADDING)


def unmarked_starts(text: bytes, field: re.Pattern[bytes]) -> Iterator[int]:
    """Where records start that have no leader or number to mark them.

    The tags start again there. Real records have fields out of order and repeated, so that needs two
    more signs: a field again that a record has once, a blank line, or no leader in the record before.
    """
    parts: list[tuple[int, set[bytes]]] = []
    last_rank = 3
    for line in field.finditer(text):
        tag = line["tag"]
        rank = 0 if tag in _LEADING or tag < b"010" else 1 if tag <= b"245" else 2
        if rank < last_rank:
            parts.append((line.start(), set()))
        parts[-1][1].add(b"LDR" if tag == b"000" else tag)
        last_rank = rank
    held: set[bytes] = set()
    for start, tags in parts:
        again = tags & held & _ONCE
        is_apart = bool(_AFTER_BLANK_LINE.search(text[max(0, start - 16) : start]))
        if again & _LEADING or (again and len(again) + is_apart + (b"LDR" not in held) > 1):
            yield start
            held.clear()
        held |= tags


class LineRecord(TextRecord):
    _LINE: ClassVar[re.Pattern[bytes]]
    """A field without its line end. The groups are the `tag` and the `data`."""
    _DAMAGED_LINE: ClassVar[re.Pattern[bytes]]
    """A field with a damaged start. It would pass for the rest of the field before it, or for nothing."""
    _RUN_ON: ClassVar[re.Pattern[bytes]]
    """The start of a field in the middle of a line."""
    _DELIMITER: ClassVar[bytes]
    _SPLIT: ClassVar[re.Pattern[bytes]]
    _BLANK: ClassVar[str]
    """How a blank is written in the leader and in control fields."""

    _leader_at: Bounds | None = None

    @abstractmethod
    def _parts(self, content: bytes) -> tuple[bytes, bytes]:
        """A data field's indicators, and its bytes from the first delimiter."""

    @abstractmethod
    def _start(self, field: Field) -> bytes:
        """A new field's bytes up to its text or its first delimiter."""

    @abstractmethod
    def _value(self, data: bytes, errors: str) -> str: ...

    @abstractmethod
    def _written(self, value: str) -> bytes: ...

    @abstractmethod
    def _in_utf8_line(self, field: Field, content: bytes) -> bytes: ...

    def _parse(self) -> None:
        tags: list[str] = []
        bounds = []
        for line in self._LINE.finditer(self.raw):
            if line["tag"] == b"LDR" and self._leader_at and tags:
                raise UnreadableRecord("it has two leaders, so it may be two records run together")
            if line["tag"] in (b"LDR", b"000") and not self._leader_at:
                self._leader_at = line.span("data")
                self.leader = line["data"].decode("latin-1").replace(self._BLANK, " ")
            else:
                tags.append(line["tag"].decode())
                bounds.append(line.span())
        if not tags:
            raise UnreadableRecord("it has no fields")
        self._refuse(self._DAMAGED_LINE.search(self.raw), "has subfields, but does not start as a field does")
        self._refuse(self._RUN_ON.search(self.raw), "runs into the next field, with no line break")
        end = max(bounds[-1], self._leader_at or (0, 0))[1]
        self._refuse(_MORE_THAN_WORDS.search(self.raw, end), "is no field, and may be part of another record")
        self.tags, self._bounds = tags, bounds
        self.contents = [self.raw[start:end] for start, end in bounds]
        self.encoding = self.context.detector.encoding(self.raw, self._declared())

    def _refuse(self, found: re.Match[bytes] | None, fault: str) -> None:
        if found:
            number = self.raw.count(b"\n", 0, found.end()) + 1
            raise UnreadableRecord(f"its line {number} {fault}")

    def _blanks(self, tag: str, data: bytes) -> bytes:
        return data.replace(self._BLANK.encode(), b" ")

    def _separator(self) -> bytes:
        return b"\r\n" if b"\r\n" in self.raw else b"\n"

    def _data(self, content: bytes) -> bytes:
        line = self._LINE.match(content)
        assert line
        return line["data"]

    def _decode(self, tag: str, content: bytes, errors: str) -> Field:
        if is_control(tag) or (not tag.isdigit() and self._DELIMITER not in content):
            return Field(tag, text=self._value(self._blanks(tag, self._data(content)), errors))
        indicators, rest = self._parts(content)
        loose, *parts = self._SPLIT.split(rest)
        if loose.strip() and errors == "strict":
            raise UnreadableField(f"its {tag} has text in place of subfields")
        subfields = tuple(self._subfield(part, errors) for part in parts if part)
        return Field(tag, indicators_of(indicators.decode("ascii", errors)), subfields)

    def _subfield(self, part: bytes, errors: str) -> Subfield:
        if part[0] < 0x80:
            return chr(part[0]), self._value(part[1:], errors)
        text = self._value(part, errors)
        return text[:1], text[1:]

    def _encode(self, field: Field, position: int | None) -> bytes:
        if field.text is not None:
            return self._start(field) + self._written(field.text).replace(b" ", self._BLANK.encode())
        start, parts = self._start(field), list[bytes]()
        if position is not None:
            content, old = self.contents[position], self.field(position, strict=False)
            loose, *parts = self._SPLIT.split(self._parts(content)[1])
            if (loose or parts) and (old.tag, old.indicators) == (field.tag, field.indicators):
                start = content[: len(content) - sum(len(self._DELIMITER) + len(part) for part in parts)]
        held = [(self._subfield(part, "replace") if part else None, part) for part in parts]
        new = spliced(field.subfields, held, lambda code, value: code.encode() + self._written(value))
        return self._DELIMITER.join([start, *new])

    def _in_utf8(self) -> bytes:
        entries = [
            (
                at,
                tag,
                self._in_utf8_line(self.field(at), content) if self._needs_converting(content) else content,
            )
            for at, (tag, content) in enumerate(zip(self.tags, self.contents, strict=True))
        ]
        raw = self._assemble(list(entries))
        for line in self._LINE.finditer(raw):
            if line["tag"] in (b"LDR", b"000") and len(line["data"]) > 9:
                return raw[: line.start("data") + 9] + b"a" + raw[line.start("data") + 10 :]
        return raw

    def _needs_converting(self, content: bytes) -> bool:
        return self.encoding is not UTF8 and (
            not content.isascii() or b"\x1b" in content or b"&#x" in content
        )
