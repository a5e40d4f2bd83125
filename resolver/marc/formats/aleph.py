"""Aleph sequential (`.seq`): `000000001 650 0 L $$aCats.`

Each line starts with the record's system number, the tag, the indicators and a letter for the script.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Final

from resolver.files import Input
from resolver.marc.fields import CannotHold, Field, is_control
from resolver.marc.formats.lines import LineRecord, is_joint, unmarked_starts
from resolver.marc.formats.text import BLANK, BYTE_ORDER_MARK, Bounds, as_references, cut_text, read_text
from resolver.marc.record import Record
from resolver.marc.span import Cut, Frame, Span

NAME = "seq"

_NUMBER: Final = 9
_DATA: Final = 18
_TWO_LINES: Final = re.compile(
    rb"^([0-9]{9}) [0-9A-Z]{3}.. [A-Z] .*\s*\n\1 [0-9A-Z]{3}.. [A-Z] ", re.MULTILINE
)
# The lines of one number, with any among them that have none. Else some other text, up to the next number.
_RUN: Final = re.compile(
    rb"(?>[\s\0\x1a]|%b)*+" % BYTE_ORDER_MARK
    + rb"(([0-9]{9}) .*+(?>\n(?>(?![0-9]{9} ).*+\n)*+\2 .*+)*+\n?|.++(?>\n(?![0-9]{9} ).*+)*+\n?)?"
)
_JOINED: Final = re.compile(rb"   L (?<=[^\n][0-9]{9} (?:FMT|LDR|001)   L )")
_FIELD: Final = re.compile(rb"^[0-9]{9} (?P<tag>[0-9A-Za-z]{3})", re.MULTILINE)


def recognises(file: Input) -> bool:
    return bool(_TWO_LINES.search(file.head) or re.match(rb"\s*[0-9]{9} (FMT|LDR)   L ", file.head))


def cut(file: Input) -> Iterator[Cut]:
    return cut_text(file, _find)


def _find(data: bytes, is_last: bool) -> list[Bounds]:
    bounds: list[Bounds] = []
    whole_lines = len(data) if is_last else data.rfind(b"\n") + 1
    joints = [
        at for each in _JOINED.finditer(data, 0, whole_lines) if is_joint(data, at := each.end() - _DATA)
    ]
    for start, end in pairwise([0, *joints, whole_lines]):
        if end < whole_lines:
            end = start + len(data[start:end].removesuffix(b"\xef\xbb\xbf").rstrip(b"\0\x1a"))
        for run in _RUN.finditer(data, start, end):
            if run[1] and run[1].strip(BLANK):
                starts = _starts(run[1], run[2]) if run[2] else [0]
                bounds += pairwise([*(run.start(1) + each for each in starts), run.end(1)])
    if is_last:
        return bounds
    # The last record may go on in the next block, and so may the one before some text with no number.
    return bounds[:-2]


def _starts(lines: bytes, number: bytes) -> Iterator[int]:
    """Of the records that have this number. Some converters give every record the same."""
    marked = [0]
    if lines.count(number + b" LDR") > 1:
        marked += (each.start() + 1 for each in re.finditer(b"\n" + re.escape(lines[: _NUMBER + 4]), lines))
    for start, end in pairwise([*marked, len(lines)]):
        yield start
        record = lines[start:end]
        if max(record.count(number + tag) for tag in (b" FMT", b" LDR", b" 001", b" 008", b" 245")) > 1:
            yield from (start + each for each in unmarked_starts(record, _FIELD))


def read(span: Span) -> tuple[list[Record], bytes]:
    return read_text(span, SequentialRecord)


def write(leader: str, fields: Sequence[Field], ordinal: int) -> bytes:
    """The system number is the record's place in the input. Aleph gives a new record its own on loading."""
    formats = [field for field in fields if field.tag == "FMT"]
    in_order = [*formats, Field("LDR", text=leader), *(field for field in fields if field.tag != "FMT")]
    return "".join(f"{ordinal:09} {_line(field)}\n" for field in in_order).encode()


def frame(head: bytes) -> Frame:
    return Frame()


def _is_fixed(tag: str) -> bool:
    """Only in these fields is a caret a blank."""
    return is_control(tag) or tag in ("LDR", "FMT")


def _line(field: Field, script: str = "L") -> str:
    if field.text is not None:
        text = as_references(field.text)
        return _start(field, script) + (text.replace(" ", "^") if _is_fixed(field.tag) else text)
    if not all(re.fullmatch("[ -#%-~]", code) for code, _ in field.subfields):
        raise CannotHold(f"its {field.tag} has a subfield code that is not one ASCII character")
    return _start(field, script) + "".join(f"$${code}{_escaped(value)}" for code, value in field.subfields)


def _start(field: Field, script: str = "L") -> str:
    if not re.fullmatch("[0-9A-Za-z]{3}[ -~]{2}", field.tag + field.indicators):
        raise CannotHold(f"its {field.tag} has a tag or an indicator that a line cannot hold")
    return f"{field.tag}{field.indicators} {script} "


def _escaped(value: str) -> str:
    return as_references(value).replace("$$", "&#x0024;&#x0024;")


class SequentialRecord(LineRecord):
    format = NAME

    _LINE = re.compile(
        rb"^[0-9]{9} (?P<tag>[0-9A-Za-z]{3})[^\r\n]{0,5}+"
        rb"(?P<data>(?>[^\r\n]++|\r++(?!\n|\Z)|\r*+\n(?![0-9]{9} |[\r\n]|\Z))*+)",
        re.MULTILINE,
    )
    _DAMAGED_LINE = re.compile(rb"\n(?![0-9]{9} [0-9A-Za-z]{3})[^\n$]{0,12}[0-9]{5}[^\n$]{1,24}\$\$")
    _RUN_ON = re.compile(rb" L (?<=[^\n][0-9]{9} [0-9A-Z]{3}.. L )")
    _DELIMITER = b"$$"
    _SPLIT = re.compile(rb"\$\$(?!\$)")  # A price may end in $.
    _BLANK = "^"

    @property
    def number(self) -> str | None:
        """The system number comes after 001, and before the numbers of other systems."""
        places = self.context.number_fields
        if places[0][0] == "SYS" or not self.tags:
            return self.raw[:_NUMBER].decode() if self.tags else None
        own = places[: places.index(("001", "")) + 1]
        return self._number_in(own) or self.raw[:_NUMBER].decode("latin-1")

    def alone(self) -> bytes:
        return self.raw if self.raw.endswith(b"\n") else self.raw + self._separator()

    def _blanks(self, tag: str, data: bytes) -> bytes:
        return super()._blanks(tag, data) if _is_fixed(tag) else data

    def _parts(self, content: bytes) -> tuple[bytes, bytes]:
        return content[_NUMBER + 4 : _NUMBER + 6], content[_DATA:]

    def _start(self, field: Field) -> bytes:
        return self.raw[: _NUMBER + 1] + _start(field).encode()

    def _value(self, data: bytes, errors: str) -> str:
        return self._text(data, errors)

    def _written(self, value: str) -> bytes:
        if "$$" in value:
            raise CannotHold("Aleph sequential cannot hold $$ in a subfield")
        return self._bytes(value)

    def _in_utf8_line(self, field: Field, content: bytes) -> bytes:
        return (
            content[: _NUMBER + 1] + _line(field, content[_DATA - 2 : _DATA - 1].decode("latin-1")).encode()
        )
