"""The character encodings that records come in."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Final

from resolver.errors import InvalidSetting
from resolver.marc import marc8


@dataclass(frozen=True, slots=True)
class Encoding:
    name: str
    decode: Callable[[bytes, str], str]
    """Takes the bytes and `strict` or `replace`. Raises UnicodeDecodeError."""
    encode: Callable[[str], bytes]
    """Raises UnicodeEncodeError."""


def _decode(name: str, data: bytes, errors: str) -> str:
    return data.decode(name, errors)


def _encode_composed(name: str, text: str) -> bytes:
    try:
        return unicodedata.normalize("NFC", text).encode(name)
    except UnicodeEncodeError:
        return text.encode(name)


def _code_page(label: str, reads: str, writes: str) -> Encoding:
    return Encoding(label, partial(_decode, reads), partial(_encode_composed, writes))


UTF8: Final = Encoding("UTF-8", lambda data, errors: data.decode("utf-8", errors), str.encode)
MARC8: Final = Encoding("MARC-8", marc8.decode, marc8.encode)
# Text that is called Latin-1 often has Windows' quotation marks, but its reader may not know them.
LATIN1: Final = _code_page("Latin-1", "cp1252", "latin-1")
PERHAPS_LATIN1: Final = _code_page("an encoding that is in doubt", "cp1252", "ascii")
"""It reads as Latin-1, on too little evidence to write more than ASCII."""
UNKNOWN: Final = _code_page("an encoding that cannot be told", "ascii", "ascii")

_STRUCTURE: Final = "\x1d\x1e\x1f\r\n <>=$09azAZ"


@cache
def encoding_named(name: str) -> Encoding:
    """Raises InvalidSetting."""
    if re.sub("[-_ ]", "", name.lower()) in ("marc8", "ansel"):
        return MARC8
    try:
        known = codecs.lookup(name).name
        holds_marc = _STRUCTURE.encode().decode(known) == _STRUCTURE
    except (LookupError, ValueError):
        known, holds_marc = "", False
    if known.startswith(("utf-8", "utf-16", "utf-32")) or re.match("(?i)utf.?(16|32)", name):
        return UTF8  # The wider forms are told by their bytes, and are UTF-8 by the time they are read.
    if not holds_marc:
        raise InvalidSetting(
            f"--encoding: {name!r} is not an encoding that MARC can be read in. "
            "Name one such as utf-8, marc-8, latin-1, cp1252 or cp1251"
        )
    return LATIN1 if known == "iso8859-1" else _code_page(known, known, known)


_AS_WINDOWS_READS: Final = {
    ord(bytes([code]).decode("cp1252", "ignore") or chr(code)): code for code in range(0x80, 0xA0)
}
_CONTINUATION: Final = "[\x80-\xbf" + "".join(map(chr, _AS_WINDOWS_READS)) + "]"
# A capital and a closing quotation mark can end a real word: “IRMÃ”.
_ENCODED_TWICE: Final = re.compile(
    f"(?<![A-Z]{{2}})[ÂÃÄÅÆÊÌÍÎÏÐÑ×ØÙ]{_CONTINUATION}|[á-ï]{_CONTINUATION}{{2}}"
)
SUSPECT: Final = re.compile(f"[Â-Ùá-ï]{_CONTINUATION}|\ufffd")
"""Finds whatever may be encoded twice, or could not be decoded."""


def decoded_again(text: str) -> str:
    """Ménière for MÃ©niÃ¨re, which is UTF-8 that was taken for Latin-1 and encoded again."""
    if _ENCODED_TWICE.search(text):
        try:
            return text.translate(_AS_WINDOWS_READS).encode("latin-1").decode("utf-8")
        except UnicodeError:
            pass
    return text
