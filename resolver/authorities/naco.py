"""NACO normalisation: the form in which LC keeps every heading of a file distinct."""

import re
import unicodedata
from functools import lru_cache

from resolver.authorities.record import split_label

_SPELLINGS = {"Æ": "AE", "Œ": "OE", "Þ": "TH", "Đ": "D", "Ð": "D", "Ø": "O", "Ł": "L"}
_SPELLINGS |= dict.fromkeys("'‘’[]", "")
_SPELLINGS |= {sign: sign for sign in "+&@#♭♯,"}
# In Indic scripts, Thai and kana a mark spells the word, so there it stays.
_ACCENT = re.compile("[\u0300-\u06ff\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe00-\ufe2f]")
_NON_FILING = re.compile("\x98[^\x9c]*\x9c")
_LONGEST_CACHED = 300


class _Letters(dict[int, str]):
    """A table for `str.translate` that works out each character when it first meets it."""

    def __missing__(self, code: int) -> str:
        letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", chr(code)).upper())
        self[code] = "".join(map(_normal, letters))
        return self[code]


def _normal(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    category = unicodedata.category(character)
    if category == "Nd":
        return str(unicodedata.decimal(character))
    is_modifier = category == "Lm" and character < "\u0700"
    if is_modifier or category == "Cf" or (category[0] == "M" and _ACCENT.match(character)):
        return ""
    return character if category[0] in "LMN" or category == "Sc" else " "


_LETTERS = _Letters()
_ASCII = bytes(ord(_LETTERS[code] or " ") for code in range(128)).ljust(256)
_ASCII_DROPPED = bytes(code for code in range(128) if not _LETTERS[code])


def naco(label: str) -> str:
    """The NACO form of a label whose subdivisions are joined by `--`.

    NACO keeps the first comma of `$a`, unless it ends the subfield. A label does not show its subfields, so
    the first comma of the main heading is kept unless a date follows it.
    """
    form = naco_words(label)
    if label.isascii() and "," not in label:
        return form
    before, _, after = _in_capitals(_parts_of(label)[0]).partition(",")
    before, after = _words(before), _words(after)
    return f"{before},{form[len(before) :]}" if before and after and not after[0].isdigit() else form


def naco_words(label: str) -> str:
    """The NACO form without its comma."""
    if len(label) > _LONGEST_CACHED:
        return "--".join(map(_of_part, _parts_of(label)))
    if "--" not in label and "\x98" not in label:
        return _of_short_part(label)
    return "--".join(map(_of_short_part, _parts_of(label)))


def _parts_of(label: str) -> list[str]:
    return split_label(_NON_FILING.sub("", label) if "\x98" in label else label)


def _of_part(text: str) -> str:
    return _words(_in_capitals(text))


_of_short_part = lru_cache(maxsize=32_768)(_of_part)
"""A whole heading seldom recurs, but its main heading and its subdivisions do."""


def _in_capitals(text: str) -> str:
    if text.isascii():  # Several times faster than the table.
        return text.encode().translate(_ASCII, _ASCII_DROPPED).decode()
    return text.translate(_LETTERS)


def _words(text: str) -> str:
    return " ".join(text.replace(",", " ").split())
