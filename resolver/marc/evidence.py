"""What a record's own bytes say of their encoding.

UTF-8 proves itself. MARC-8 and Latin-1 share most of their bytes, so each run of bytes above ASCII is read
both ways. It counts against a reading as far as it makes an unlikely word: 0 is usual, and 2 is all but
impossible.
"""

import math
import re
from typing import Final, NamedTuple

from resolver.marc import marc8
from resolver.marc.encodings import LATIN1, MARC8, UNKNOWN, UTF8, Encoding

_HIGH_BYTES: Final = re.compile(rb"[\x80-\xff]+")
_UTF8_SEQUENCE: Final = re.compile(
    rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
)
_TO_ANOTHER_SCRIPT: Final = re.compile(rb"\x1b(?:[gbp]|\$?[(,)-]!?[1-4BENQS]|\$1)")

_VOWELS: Final = "aeiouy"
_CONSONANTS: Final = "bcdfghjklmnpqrstvwxz"
# The letters that each of MARC-8's accents commonly stands on, in some language or romanisation.
_TAKES: Final = {
    **dict.fromkeys((0xE0, 0xE1, 0xE8), _VOWELS),  # hook, grave, diaeresis
    0xE2: _VOWELS + "cnszl",  # acute
    0xE3: _VOWELS + "w",  # circumflex
    0xE4: _VOWELS + "n",  # tilde
    0xE5: _VOWELS,  # macron
    0xE6: "aeioug",  # breve
    0xE7: "eizmncgh",  # dot above
    0xE9: "cszrendtga",  # caron
    0xEA: "au",  # ring
    0xEB: "itzkp",  # ligature, first half
    0xEC: "aueosh",  # ligature, second half
    0xEE: "ou",  # double acute
    0xEF: "mn",  # candrabindu
    0xF0: "cstgklnr",  # cedilla
    0xF1: "aeiu",  # ogonek
    0xF2: _VOWELS + "dhklmnrstvz",  # dot below
    0xF4: "rl",  # ring below
    0xF7: "st",  # comma below
    0xF9: "h",  # breve below
    0xFA: "n",  # double tilde, first half
    0xFB: "g",  # double tilde, second half
}
_LATIN1_SIGNS: Final = "\xa0¡£§©«®°±²³·º»¼½¾¿×€‘’“”•–—…™ª"
_BETWEEN_LETTERS: Final = "’–—·\xa0…"
_LATIN1_PAIRS: Final = {
    "ão": 0,
    "ãe": 0,
    "äu": 0,
    "äi": 0.5,
    "ái": 1,
    "áu": 1,
    "áe": 1,
    "âu": 1,
    "âi": 1,
    "åe": 1,
}


class Evidence(NamedTuple):
    encoding: Encoding | None
    """None if MARC-8 and Latin-1 fit equally well."""
    strength: float = 2
    """Under 1 it is a hint, and from 1.5 it stands whatever the records nearby are in."""


def is_ascii(data: bytes) -> bool:
    return data.isascii() and not (marc8.ESCAPE in data and _TO_ANOTHER_SCRIPT.search(data))


def is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return not data.isascii() or is_ascii(data)


def evidence_in(data: bytes) -> Evidence:
    """For bytes that are not all ASCII."""
    if is_utf8(data):
        return Evidence(UTF8)
    if _TO_ANOTHER_SCRIPT.search(data):
        return Evidence(MARC8, math.inf)
    padded = b"  " + data + b" "
    runs = [
        (run[0], _letter_before(padded, run.start()), chr(padded[run.end()]))
        for run in _HIGH_BYTES.finditer(padded)
    ]
    if 2 * sum(not _UTF8_SEQUENCE.sub(b"", run) for run, _, _ in runs) >= len(runs):
        return Evidence(UTF8)  # With stray bytes.
    not_marc8 = sum(_against_marc8(*run) for run in runs)
    not_latin1 = sum(_against_latin1(*run) for run in runs)
    if min(not_marc8, not_latin1) > len(runs):
        return Evidence(UNKNOWN)
    if not_marc8 == not_latin1:
        return Evidence(None, 0)
    return Evidence(MARC8 if not_marc8 < not_latin1 else LATIN1, abs(not_marc8 - not_latin1))


def _letter_before(data: bytes, at: int) -> str:
    """A subfield's code is no part of its first word."""
    return " " if data[at - 2] in b"\x1f$" else chr(data[at - 1])


def _against_marc8(run: bytes, before: str, after: str) -> float:
    if any(code not in marc8.ANSEL for code in run):
        return 2
    if 0xA1 <= run[0] <= 0xA6 and before.islower():  # A capital within a word: CarlØn.
        return 2
    if not marc8.ANSEL[run[-1]][1]:
        # Latin-1's capitals À to Æ are signs in MARC-8, such as © and °, which do not start a word.
        return 2 if 0xC0 <= run[-1] <= 0xC8 and after.islower() and not before.isdigit() else 0
    if not after.isalpha():
        return 2
    if after.lower() not in _TAKES.get(run[-1], ""):
        return 1
    if run[-1] == 0xF1 and before in "aeou":  # España would be Espaą.
        return 1
    # Andrés would be Andrš, which has lost a syllable.
    return 0.5 if before.lower() in _CONSONANTS and after in _CONSONANTS else 0


def _against_latin1(run: bytes, before: str, after: str) -> float:
    text = run.decode("cp1252", "replace")
    letters = sum(each.isalpha() for each in text)
    if letters > 2 or any(not each.isalpha() and each not in _LATIN1_SIGNS for each in text):
        return 2
    if not letters:
        within_a_word = before.isalpha() and after.isalpha() and text not in _BETWEEN_LETTERS
        return 2 if within_a_word else 1 if text in "¡£§®°±²³" and after.islower() else 0
    if text[-1].islower() and after.isupper():  # âEmile
        return 2
    # MARC-8's commonest accents read as vowels, and come before a vowel: Mâeniáere.
    if text[-1] in "áâãäåæè" and after in "aeiou":
        return _LATIN1_PAIRS.get(text[-1] + after, 2)
    if text[-1] in "ðò" and after in "chstdz":  # Franðcois, Muòhammad
        return 1
    if text[-1] == "ì" and after in "aeosu":  # The second half of a ligature: Samarëtìseva.
        return 2
    # Miloš would be Miloés, and España would be Espaäna.
    return 0.5 if text[-1] in "âäé" and before.lower() in _VOWELS else 0
