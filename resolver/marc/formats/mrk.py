"""MarcEdit's and MARCMaker's text (`.mrk`): `=650  \\0$aCats.`"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Final

from resolver.files import Input
from resolver.marc.encodings import MARC8
from resolver.marc.errors import CannotHold
from resolver.marc.fields import Field
from resolver.marc.formats import mnemonics
from resolver.marc.formats.lines import LineRecord, is_joint, unmarked_starts
from resolver.marc.formats.text import BLANK, Bounds, cut_text, read_text
from resolver.marc.record import Record
from resolver.marc.span import Cut, Frame, Span

NAME = "mrk"

_TWO_FIELDS: Final = re.compile(rb"^=(?:LDR|00[0-9]) .*\s*\n=[0-9A-Z]{3} ", re.MULTILINE)
_UP_TO_FIRST_FIELD: Final = rb"[ \t][^\n$]*+(?=\n\s*+=(?:[0-4]|FMT))"
"""The rest of a leader or a control field. A note that quotes one is followed by a higher tag."""
_OPENING: Final = re.compile(
    rb"=(?:(?<![^\n\xbf\x1a\0]=)(?:LDR|000[ \t])|(?<=[^\n]=)(?:LDR|00[01])%b)" % _UP_TO_FIRST_FIELD
)
_FIELD: Final = re.compile(rb"^=(?P<tag>[0-9A-Za-z]{3})", re.MULTILINE)
_WRAPPED: Final = re.compile(rb" ?\r?\n[ \t]*")


def recognises(file: Input) -> bool:
    is_markup = file.head.lstrip().startswith(b"<")
    return file.head.lstrip().startswith(b"=LDR ") or (not is_markup and bool(_TWO_FIELDS.search(file.head)))


def cut(file: Input) -> Iterator[Cut]:
    return cut_text(file, _find)


def _find(data: bytes, is_last: bool) -> list[Bounds]:
    marked = [each.start() for each in _OPENING.finditer(data) if is_joint(data, each.start())]
    starts = []
    for start, end in pairwise([0, *marked, len(data)]):
        starts.append(start)
        stretch = data[start:end]
        if max(map(stretch.count, (b"=001", b"=008", b"=245"))) > 1:
            starts += (start + each for each in unmarked_starts(stretch, _FIELD))
    bounds = []
    for start, end in pairwise(starts + [len(data)] * is_last):
        stretch = data[start:end]
        if text := stretch.removesuffix(b"\xef\xbb\xbf").strip(BLANK):
            first = start + stretch.index(text[:1])
            # The last line keeps its trailing spaces, and its line end tells which the file uses.
            bounds.append((first, data.find(b"\n", first + len(text), end) + 1 or first + len(text)))
    return bounds


def read(span: Span) -> tuple[list[Record], bytes]:
    return read_text(span, MnemonicRecord)


def write(leader: str, fields: Sequence[Field], ordinal: int) -> bytes:
    return "\r\n".join([f"=LDR  {mnemonics.escaped(leader)}", *map(_line, fields), "", ""]).encode()


def frame(head: bytes) -> Frame:
    return Frame()


def _line(field: Field) -> str:
    if field.text is not None:
        return _start(field) + mnemonics.escaped(field.text).replace(" ", "\\")
    if not all(re.fullmatch("[ -#%-~]", code) for code, _ in field.subfields):
        raise CannotHold(f"its {field.tag} has a subfield code that is not one ASCII character")
    return _start(field) + "".join(f"${code}{mnemonics.escaped(value)}" for code, value in field.subfields)


def _start(field: Field) -> str:
    if not re.fullmatch("[0-9A-Za-z]{3}[ -#%-~]{2}", field.tag + field.indicators):
        raise CannotHold(f"its {field.tag} has a tag or an indicator that a line cannot hold")
    return f"={field.tag}  " + ("" if field.text is not None else field.indicators.replace(" ", "\\"))


class MnemonicRecord(LineRecord):
    format = NAME

    # A line that does not start with a tag goes on with the field before it.
    _LINE = re.compile(
        rb"^=(?P<tag>[0-9A-Za-z]{3})(?:  |[ \t])?"
        rb"(?P<data>(?>[^\r\n]++|\r++(?!\n|\Z)|\r*+\n(?![=\r\n]|\Z))*+)",
        re.MULTILINE,
    )
    _DAMAGED_LINE = re.compile(
        rb"\n(?!=[0-9A-Za-z]{3})"
        rb"(?:=[^\n$]{0,8}|[^\n$]{0,8}?(?<![0-9])[0-9]{3}[ \t\xc2\xa0]{1,6}[0-9\\#_ ]{2} ?)\$"
    )
    _RUN_ON = re.compile(rb"=(?<=[^\n]=)(?:[0-9]{3}  [0-9\\# ]{2}\$|(?:LDR|00[0-9])%b)" % _UP_TO_FIRST_FIELD)
    _DELIMITER = b"$"
    _SPLIT = re.compile(rb"(?<!\x1b)\$")
    _BLANK = "\\"

    def alone(self) -> bytes:
        return self.raw + self._separator() * (1 if self.raw.endswith(b"\n") else 2)

    def _parts(self, content: bytes) -> tuple[bytes, bytes]:
        data = self._data(content)
        size = len(data[:2].partition(b"$")[0])
        return data[:size], data[size:]

    def _start(self, field: Field) -> bytes:
        return _start(field).encode()

    def _value(self, data: bytes, errors: str) -> str:
        if b"\n" in data:
            data = _WRAPPED.sub(b" ", data)
        return mnemonics.decode(data, self.encoding, errors) if b"{" in data else self._text(data, errors)

    def _written(self, value: str) -> bytes:
        if value.isascii():
            return self._bytes(mnemonics.escaped(self._new_text(value)))
        in_mnemonics = self.raw.isascii() and mnemonics.has_marc8_mnemonics(self.raw)
        if not in_mnemonics and self._new_encoding() is not MARC8:
            return self._bytes(mnemonics.escaped(self._new_text(value)))
        with self._holding(MARC8):
            return mnemonics.encode(self._new_text(value), high_bytes=not self.raw.isascii())

    def _needs_converting(self, content: bytes) -> bool:
        return super()._needs_converting(content) or mnemonics.has_marc8_mnemonics(content)

    def _in_utf8_line(self, field: Field, content: bytes) -> bytes:
        return _line(field).encode()
