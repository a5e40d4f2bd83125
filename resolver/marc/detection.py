"""Tells a record's encoding from its bytes and its neighbours', since what it declares may be wrong.

UTF-8 proves itself. MARC-8 and Latin-1 share most of their bytes, so each run of bytes above ASCII is read
both ways. It counts against a reading as far as it makes an unlikely word: 0 is usual, and 2 is all but
impossible.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Final, Literal, NamedTuple

from resolver.marc import marc8
from resolver.marc.encodings import LATIN1, MARC8, PERHAPS_LATIN1, UNKNOWN, UTF8, Encoding, encoding_named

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
Form = Literal["NFC", "NFD"]
_DECOMPOSED: Final = re.compile(rb"[A-Za-z]\xcc[\x80-\xbf]")
_COMPOSED: Final = re.compile(
    rb"\xc3[\x80-\x85\x87-\x8f\x91-\x96\x99-\x9d\xa0-\xa5\xa7-\xaf\xb1-\xb6\xb9-\xbd]"
)
_ASCII: Final = encoding_named("ascii")
_AS_LATIN1: Final = "read as Latin-1, which is not what they declare: name their code page with --encoding"
_AS_MARC8: Final = "read as MARC-8, though their bytes could be Latin-1 too: name which with --encoding"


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


def form_of(utf8: bytes) -> Form | None:
    """Whether accents are mostly written apart from their letters. None if there are none."""
    decomposed, composed = len(_DECOMPOSED.findall(utf8)), len(_COMPOSED.findall(utf8))
    return None if not decomposed and not composed else "NFD" if decomposed >= composed else "NFC"


def in_form(text: str, form: Form | None) -> str:
    if form is None:
        return text
    composed = unicodedata.normalize("NFC", text)
    if form == "NFC":
        return composed
    # Catalogues that take accents apart leave Korean syllables and Japanese kana whole.
    return "".join(unicodedata.normalize("NFD", each) if each < "\u2000" else each for each in composed)


class Detector:
    """Tells the encodings of the records in one span of a file."""

    def __init__(self, named: Encoding | None, records: Callable[[], Iterable[bytes]]) -> None:
        self._named = named
        self._records = records

    def encoding(self, data: bytes, declared: Encoding) -> Encoding:
        """`--encoding` outranks what a record declares, but not bytes that are plainly UTF-8."""
        if is_ascii(data):
            return self._named or declared
        if self._named:
            return UTF8 if is_utf8(data) and not self._could_be(self._named, data, declared) else self._named
        evidence = evidence_in(data)
        if evidence.encoding is UTF8:
            return UTF8
        if declared not in (UTF8, MARC8, _ASCII):
            return declared
        found = self._among_neighbours(evidence, declared)
        if found is UNKNOWN and evidence.encoding is UNKNOWN and self._prevailing is declared:
            return declared  # With stray bytes.
        # One such record that declares UTF-8 may be UTF-8 with a stray byte.
        is_alone = self._prevailing is not LATIN1 or (declared is UTF8 and self._votes[LATIN1] == 1)
        return PERHAPS_LATIN1 if found is LATIN1 and is_alone else found

    def caution(self, data: bytes, encoding: Encoding, declared: Encoding) -> str | None:
        """For a reading that the bytes do not prove."""
        if self._named or encoding is UTF8 or is_ascii(data):
            return None
        if encoding in (LATIN1, PERHAPS_LATIN1) and declared is not LATIN1:
            return _AS_LATIN1
        return _AS_MARC8 if encoding is MARC8 and not self._is_proven_marc8(data) else None

    def for_new_text(self, data: bytes, encoding: Encoding) -> Encoding:
        """A record that is all ASCII shows nothing. Unless it declares UTF-8, it is like its neighbours."""
        if self._named or encoding is not MARC8 or not is_ascii(data):
            return encoding
        return self._prevailing or encoding

    @cached_property
    def in_utf8(self) -> "Detector":
        """For the same records once they are converted."""
        return Detector(UTF8, self._records)

    @cached_property
    def form(self) -> Form | None:
        return form_of(b"".join(self._records()))

    def _is_proven_marc8(self, data: bytes) -> bool:
        """Its neighbours vouch for a record only if they are not in several encodings themselves."""
        if self._weights[MARC8] < max(2, self._weights[LATIN1] / 5):
            return False
        return not self._is_mixed or evidence_in(data).encoding is MARC8

    @cached_property
    def _is_mixed(self) -> bool:
        return any(found in (UTF8, LATIN1) and strength >= 1.5 for found, strength in self._evidence)

    def _could_be(self, named: Encoding, data: bytes, declared: Encoding) -> bool:
        """A few Chinese or Korean characters in a two-byte code page can be valid UTF-8 by chance."""
        if declared is UTF8 or named is MARC8 or self._votes[UTF8] == self._votes.total():
            return False
        text = named.decode(data, "replace")
        return len(text) < len(data) and "\ufffd" not in text

    def _among_neighbours(self, evidence: Evidence, declared: Encoding) -> Encoding:
        own, strength = evidence
        if own is UNKNOWN or self._prevailing is UNKNOWN:
            return MARC8 if own is MARC8 and strength > 8 else UNKNOWN
        if own and strength >= 1.5:
            return own
        marc8, latin1 = self._weights[MARC8], self._weights[LATIN1]
        if marc8 >= 4 * latin1 and (marc8 or declared is MARC8):
            return MARC8
        if latin1 >= 4 * marc8 and latin1:
            return LATIN1
        return own if own and strength >= 1 and own is self._prevailing else UNKNOWN

    @cached_property
    def _evidence(self) -> list[Evidence]:
        return [evidence_in(data) for data in self._records() if not is_ascii(data)]

    @cached_property
    def _votes(self) -> Counter[Encoding]:
        return Counter(found for found, _ in self._evidence if found)

    @cached_property
    def _weights(self) -> dict[Encoding, float]:
        """No one record outweighs many, however long it is."""
        return {
            each: sum(min(strength, 4) for found, strength in self._evidence if found is each)
            for each in (MARC8, LATIN1)
        }

    @cached_property
    def _prevailing(self) -> Encoding | None:
        """In another code page, some records pass for MARC-8 or Latin-1 by chance, and many fit neither."""
        if self._votes[UNKNOWN] > 1 and 5 * self._votes[UNKNOWN] >= self._votes.total():
            return UNKNOWN
        known = (encoding for encoding, _ in self._votes.most_common() if encoding is not UNKNOWN)
        return next(known, None)
