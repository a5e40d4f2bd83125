"""MarcEdit's and MARCMaker's text (`.mrk`): `=650  \\0$aCats.`

A mnemonic is a name in braces that stands for a character, such as `{dollar}`.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from html.entities import html5
from itertools import pairwise
from typing import Final

from resolver.files import Input
from resolver.marc import marc8
from resolver.marc.encodings import MARC8, Encoding
from resolver.marc.fields import CannotHold, Field
from resolver.marc.formats.lines import LineRecord, is_joint, unmarked_starts
from resolver.marc.formats.text import BLANK, Bounds, cut_text, read_text
from resolver.marc.record import Record
from resolver.marc.span import Cut, Frame, Span

_FROM: Final = {
    0x8D: "joiner nonjoin",
    0xA1: "Lstrok Ostrok Dstrok THORN AElig OElig softsign middot flat reg plusmn Ohorn Uhorn mlrhring",
    0xB0: "mllhring lstrok ostrok dstrok thorn aelig oelig hardsign inodot pound eth",
    0xBC: "ohorn uhorn",
    0xC0: "deg scriptl phono copy sharp iquest iexcl",
    0xE0: "hooka grave acute circ tilde macr breve dot uml caron ring llig rlig rcommaa dblac candra",
    0xF0: "cedil ogon dotb dbldotb ringb dblunder under commab rcedil breveb ldbltil rdbltil",
    0xFE: "commaa",
}
_NAMES: Final = {
    0x1B: "esc",
    0x24: "dollar",
    0x5C: "bsol",
    0x7B: "lcub",
    0x7D: "rcub",
    **{code: name for first, names in _FROM.items() for code, name in enumerate(names.split(), first)},
}
_CODES: Final = {name: code for code, name in _NAMES.items()} | {"curren": 0x24, "diaer": 0xE8}

_MNEMONIC: Final = r"\{([A-Za-z][A-Za-z0-9]{1,15}|[0-9][0-9A-Fa-f]|U\+[0-9A-Fa-f]{4,5})\}"
_IN_BYTES: Final = re.compile(_MNEMONIC.encode())
_IN_TEXT: Final = re.compile(_MNEMONIC)
_ACCENT_FIRST: Final = re.compile("((?:\uffff.)+)([^\uffff])", re.DOTALL)
"""U+FFFF, which is no character, flags an accent that has yet to be moved behind its letter."""
_RESERVED: Final = re.compile("[$\\\\{}\0-\x1f]")
_RESERVED_OR_HIGH: Final = re.compile(rb"[$\\{}\0-\x1f\x80-\xff]")
NAME = "mrk"
_TWO_FIELDS: Final = re.compile(rb"^=(?:LDR|00[0-9]) .*\s*\n=[0-9A-Z]{3} ", re.MULTILINE)
_UP_TO_FIRST_FIELD: Final = rb"[ \t][^\n$]*+(?=\n\s*+=(?:[0-4]|FMT))"
"""The rest of a leader or a control field. A note that quotes one is followed by a higher tag."""
_OPENING: Final = re.compile(
    rb"=(?:(?<![^\n\xbf\x1a\0]=)(?:LDR|000[ \t])|(?<=[^\n]=)(?:LDR|00[01])%b)" % _UP_TO_FIRST_FIELD
)
_FIELD: Final = re.compile(rb"^=(?P<tag>[0-9A-Za-z]{3})", re.MULTILINE)
_WRAPPED: Final = re.compile(rb" ?\r?\n[ \t]*")


def _meaning(name: str) -> int | str | None:
    """A byte of MARC-8, or some text. None for a word that merely stands in braces."""
    if name in _CODES:
        return _CODES[name]
    if re.fullmatch("[0-9A-F]{2}", name):
        return int(name, 16)
    if name.startswith("U+"):
        return None if 0xD800 <= int(name[2:], 16) <= 0xDFFF else chr(int(name[2:], 16))
    # The names of accented letters are those of SGML: {eacute}, {ccaron}.
    letter = html5.get(f"{name};", "")
    return letter if len(letter) == 1 and letter.isalpha() and ord(letter) < 0x500 else None


def _has_marc8_mnemonics(data: bytes) -> bool:
    """Whether any stands for more than a character of the syntax, such as `{dollar}`."""
    meanings = (_meaning(name.decode()) for name in _IN_BYTES.findall(data))
    return any(
        isinstance(each, str) or (each is not None and (each > 0x7F or each == 0x1B)) for each in meanings
    )


def _decode_mnemonics(data: bytes, encoding: Encoding, errors: str) -> str:
    if encoding is MARC8 or data.isascii():
        return marc8.decode(_IN_BYTES.sub(_as_marc8, data), errors)
    text = _IN_TEXT.sub(_as_text, encoding.decode(data, errors))
    return _ACCENT_FIRST.sub(lambda found: found[2] + found[1], text).replace("\uffff", "")


def _as_marc8(found: re.Match[bytes]) -> bytes:
    meaning = _meaning(found[1].decode())
    if isinstance(meaning, str):
        return b"&#x%04X;" % ord(meaning)
    return found[0] if meaning is None else bytes([meaning])


def _as_text(found: re.Match[str]) -> str:
    meaning = _meaning(found[1])
    if not isinstance(meaning, int):
        return meaning or found[0]
    character, is_accent = marc8.ANSEL.get(meaning, (chr(meaning) if meaning < 0x80 else found[0], False))
    return "\uffff" * is_accent + character


def _name(code: int) -> str:
    return f"{{{_NAMES.get(code) or format(code, '02X')}}}"


def _escaped(text: str) -> str:
    """With a mnemonic for each character that means something in a line."""
    return _RESERVED.sub(lambda found: _name(ord(found[0])), text)


def _in_mnemonics(text: str, high_bytes: bool) -> bytes:
    """MARC-8, with mnemonics for all but ASCII unless `high_bytes`. Raises UnicodeEncodeError."""
    return _RESERVED_OR_HIGH.sub(
        lambda found: found[0] if high_bytes and found[0][0] > 0x7F else _name(found[0][0]).encode(),
        marc8.encode(unicodedata.normalize("NFC", text)),
    )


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
    return "\r\n".join([f"=LDR  {_escaped(leader)}", *map(_line, fields), "", ""]).encode()


def frame(head: bytes) -> Frame:
    return Frame()


def _line(field: Field) -> str:
    if field.text is not None:
        return _start(field) + _escaped(field.text).replace(" ", "\\")
    if not all(re.fullmatch("[ -#%-~]", code) for code, _ in field.subfields):
        raise CannotHold(f"its {field.tag} has a subfield code that is not one ASCII character")
    return _start(field) + "".join(f"${code}{_escaped(value)}" for code, value in field.subfields)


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
        return _decode_mnemonics(data, self.encoding, errors) if b"{" in data else self._text(data, errors)

    def _written(self, value: str) -> bytes:
        if value.isascii():
            return self._bytes(_escaped(self._new_text(value)))
        in_mnemonics = self.raw.isascii() and _has_marc8_mnemonics(self.raw)
        if not in_mnemonics and self._new_encoding() is not MARC8:
            return self._bytes(_escaped(self._new_text(value)))
        with self._holding(MARC8):
            return _in_mnemonics(self._new_text(value), high_bytes=not self.raw.isascii())

    def _needs_converting(self, content: bytes) -> bool:
        return super()._needs_converting(content) or _has_marc8_mnemonics(content)

    def _in_utf8_line(self, field: Field, content: bytes) -> bytes:
        return _line(field).encode()
