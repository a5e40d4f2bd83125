"""The names in braces that MARCMaker and MarcEdit write for characters: `{dollar}`, `{acute}e`, `{E2}e`."""

import re
import unicodedata
from html.entities import html5
from typing import Final

from resolver.marc import marc8
from resolver.marc.encodings import MARC8, Encoding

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


def has_marc8_mnemonics(data: bytes) -> bool:
    """Whether any stands for more than a character of the syntax, such as `{dollar}`."""
    meanings = (_meaning(name.decode()) for name in _IN_BYTES.findall(data))
    return any(
        isinstance(each, str) or (each is not None and (each > 0x7F or each == 0x1B)) for each in meanings
    )


def decode(data: bytes, encoding: Encoding, errors: str) -> str:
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


def escaped(text: str) -> str:
    """With a mnemonic for each character that means something in a line."""
    return _RESERVED.sub(lambda found: _name(ord(found[0])), text)


def encode(text: str, high_bytes: bool) -> bytes:
    """MARC-8, with mnemonics for all but ASCII unless `high_bytes`. Raises UnicodeEncodeError."""
    return _RESERVED_OR_HIGH.sub(
        lambda found: found[0] if high_bytes and found[0][0] > 0x7F else _name(found[0][0]).encode(),
        marc8.encode(unicodedata.normalize("NFC", text)),
    )
