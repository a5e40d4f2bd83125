"""MARC-8: ASCII and ANSEL, with escapes to other scripts. An accent is written before its letter.

The tables are pymarc's. Its decoder puts a space for what it cannot read, and it has no encoder.
"""

import re
import unicodedata
from functools import cache
from typing import Final

from pymarc.marc8_mapping import CODESETS, ODD_MAP

ESCAPE: Final = b"\x1b"

_ASCII, _ANSEL, _EAST_ASIAN = b"BE1"
_SHORT_ESCAPES: Final = b"gbp"
"""Greek symbols, subscripts and superscripts. `ESC s` ends them."""
_ESCAPE_SEQUENCE: Final = re.compile(rb"\x1b(?:([gbps])|(\$?[(,]|\$(?![)-]))!?(.)|\$?[)-]!?(.))", re.DOTALL)
_REFERENCE: Final = re.compile(r"&#x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4}|[12][0-9A-Fa-f]{4});")
# Unicode's single marks that span two letters are two halves in MARC-8.
_DOUBLE_MARK: Final = re.compile("([\u0360\u0361])([\u0300-\u035f]*.)")
_HALVES: Final = {"\u0360": "\ufe22\ufe23", "\u0361": "\ufe20\ufe21"}

Character = tuple[str, bool]
"""A character, and whether it is an accent."""


@cache
def _characters(final: int) -> dict[int, Character]:
    """A set's characters by their low seven bits, since any set may be called into either half."""
    table = CODESETS.get(final, {})
    return {code & 0x7F7F7F: (chr(point), bool(mark)) for code, (point, mark) in table.items() if code > 0x20}


ANSEL: Final[dict[int, Character]] = {
    # The sharp s and the euro sign were added in 2004.
    0xC7: ("ß", False),
    0xC8: ("€", False),
    **{code: (chr(point), bool(mark)) for code, (point, mark) in CODESETS[_ANSEL].items()},
}


def decode(data: bytes, errors: str = "strict") -> str:
    """One subfield, composed (NFC). Each starts in ASCII and ANSEL."""
    text = data.decode("ascii") if data.isascii() and ESCAPE not in data else _decode(data, errors)
    if "&#x" in text:  # This is how MARC-8 writes a character that it lacks.
        text = _REFERENCE.sub(lambda reference: chr(int(reference[1], 16)), text)
    return unicodedata.normalize("NFC", text)


def _decode(data: bytes, errors: str) -> str:
    low, high, at = _ASCII, _ANSEL, 0
    text: list[str] = []
    accents: list[str] = []
    while at < len(data):
        if data[at] == 0x1B and (escape := _ESCAPE_SEQUENCE.match(data, at)):
            if escape[4]:
                high = escape[4][0]
            else:
                low = _ASCII if escape[1] == b"s" else (escape[1] or escape[3])[0]
            at = escape.end()
            continue
        found, size = _character(data, at, high if data[at] > 0x7F else low)
        if found is None and errors == "strict":
            raise UnicodeDecodeError("MARC-8", data, at, at + 1, "no such character")
        character, is_accent = found or ("\ufffd", False)
        at += size
        if is_accent:
            accents.append(character)
        else:
            text += (character, *accents)
            accents.clear()
    if accents and errors == "strict":
        raise UnicodeDecodeError("MARC-8", data, at - 1, at, "an accent has no letter")
    return "".join(text) + "\ufffd" * len(accents)


def _character(data: bytes, at: int, final: int) -> tuple[Character | None, int]:
    code = data[at]
    if code <= 0x20:
        return (None if code == 0x1B else (chr(code), False)), 1
    if 0x80 <= code <= 0xA0 or final == _ANSEL:
        return ANSEL.get(code | 0x80), 1
    if final == _ASCII:
        return (chr(code & 0x7F), False), 1
    if final != _EAST_ASIAN:
        return _characters(final).get(code & 0x7F), 1
    code = int.from_bytes(data[at : at + 3]) & 0x7F7F7F
    return _characters(final).get(code) or ((chr(ODD_MAP[code]), False) if code in ODD_MAP else None), 3


@cache
def _codes() -> dict[str, tuple[int, bytes, bool]]:
    """For each character: its set, its bytes, and whether it is an accent. Earlier sets are preferred."""
    codes = {chr(code): (_ASCII, bytes([code]), False) for code in range(0x20, 0x7F)}
    for code, (character, is_accent) in ANSEL.items():
        codes.setdefault(character, (_ANSEL, bytes([code]), is_accent))
    for final in b"NQS234bp1":
        for code, (point, mark) in CODESETS[final].items():
            if code > 0x20:
                size = 3 if final == _EAST_ASIAN else 1
                codes.setdefault(chr(point), (final, code.to_bytes(size), bool(mark)))
    return codes


def encode(text: str) -> bytes:
    """One subfield. It ends in ASCII and ANSEL. Raises UnicodeEncodeError for a character in no set."""
    if text.isascii():
        return text.encode("ascii")
    written = bytearray()
    low, high = _ASCII, _ANSEL
    for final, code in _in_written_order(text):
        if code[0] > 0x7F and final != high:
            written += b"\x1b)%c" % final
            high = final
        elif code[0] <= 0x7F and final != low:
            written += _switch(low, final)
            low = final
        written += code
    return bytes(written) + _switch(low, _ASCII) * (low != _ASCII) + b"\x1b)E" * (high != _ANSEL)


def _switch(current: int, wanted: int) -> bytes:
    if wanted in _SHORT_ESCAPES:
        return b"\x1b%c" % wanted
    if current in _SHORT_ESCAPES and wanted == _ASCII:
        return b"\x1bs"
    return b"\x1b$1" if wanted == _EAST_ASIAN else b"\x1b(%c" % wanted


def _in_written_order(text: str) -> list[tuple[int, bytes]]:
    codes = _codes()
    text = _DOUBLE_MARK.sub(lambda mark: _HALVES[mark[1]][0] + mark[2] + _HALVES[mark[1]][1], text)
    ordered: list[tuple[int, bytes]] = []
    for at, letter in enumerate(unicodedata.normalize("NFC", text)):
        for part in _parts(letter):
            if part not in codes or (codes[part][2] and not ordered):
                raise UnicodeEncodeError("MARC-8", letter, 0, 1, f"no such character at {at}")
            final, code, is_accent = codes[part]
            ordered.insert(len(ordered) - is_accent, (final, code))
    return ordered


def _parts(letter: str) -> str:
    """A letter taken apart no further than it must be: MARC-8 has ơ but no horn, so ớ is ơ and an acute."""
    if letter in _codes():
        return letter
    base, *marks = list(unicodedata.normalize("NFD", letter))
    for mark in marks:
        if (composed := unicodedata.normalize("NFC", base + mark)) in _codes():
            return composed + "".join(other for other in marks if other != mark)
    return base + "".join(marks)
