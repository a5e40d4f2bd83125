"""NACO normalisation: the form in which LC keeps every heading of a file distinct."""

import re
import unicodedata
from functools import lru_cache

_SPELLINGS = {"Æ": "AE", "Œ": "OE", "Þ": "TH", "Đ": "D", "Ð": "D", "Ø": "O", "Ł": "L"}
_SPELLINGS |= dict.fromkeys("'‘’[]", "")
_SPELLINGS |= {sign: sign for sign in "+&@#♭♯,"}
# In Indic scripts, Thai and kana a mark spells the word, so there it stays.
_ACCENT = re.compile("[\u0300-\u06ff\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe00-\ufe2f]")
_NON_FILING = re.compile("\x98[^\x9c]*\x9c")
# An open date keeps its hyphen: `1993---Influence`.
_SUBDIVIDER = re.compile("--(?!-)")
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


def naco(label: str) -> str:
    """The NACO form of a label whose subdivisions are joined by `--`.

    NACO keeps the first comma of `$a`, unless it ends the subfield. A label does not show its subfields, so
    the first comma of the main heading is kept unless a date follows it.
    """
    return _of_short(label) if len(label) <= _LONGEST_CACHED else _of_any(label)


def _of_any(label: str) -> str:
    if "\x98" in label:
        label = _NON_FILING.sub("", label)
    main, *subdivisions = (part.translate(_LETTERS) for part in _SUBDIVIDER.split(label))
    before, _, after = main.partition(",")
    before, after = _words(before), _words(after)
    comma = "," if before and after and not after[0].isdigit() else ""
    return "--".join([f"{before}{comma} {after}".strip(), *map(_words, subdivisions)])


_of_short = lru_cache(maxsize=16_384)(_of_any)
"""Linking asks for each form many times: once for each family, and again for each record that it finds."""


def _words(text: str) -> str:
    return " ".join(text.replace(",", " ").split())
