"""Tells a record's encoding from its bytes, since what it declares may be wrong in any direction.

UTF-8 proves itself. MARC-8 and Latin-1 share most of their bytes, so they are told apart by whether the
accents fall on letters that take them, and then by the records nearby.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Final, Literal

from resolver.marc import marc8
from resolver.marc.encodings import LATIN1, MARC8, PERHAPS_LATIN1, UNKNOWN, UTF8, Encoding

Form = Literal["NFC", "NFD"]

_HIGH_BYTES: Final = re.compile(rb"[\x80-\xff]+")
_UTF8_SEQUENCE: Final = re.compile(
    rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
)
_TO_ANOTHER_SCRIPT: Final = re.compile(rb"\x1b(?:[gbp]|\$?[(,)-]!?[1-4BENQS]|\$1)")
_DECOMPOSED: Final = re.compile(rb"[A-Za-z]\xcc[\x80-\xbf]")
_COMPOSED: Final = re.compile(
    rb"\xc3[\x80-\x85\x87-\x8f\x91-\x96\x99-\x9d\xa0-\xa5\xa7-\xaf\xb1-\xb6\xb9-\xbd]"
)

_VOWELS: Final = "aeiouy\xac\xad\xbc\xbd"
# The letters that each of MARC-8's accents commonly stands on, in some language or romanisation.
_TAKES: Final = {
    **dict.fromkeys((0xE0, 0xE1, 0xE8), _VOWELS),  # hook, grave, diaeresis
    0xE2: _VOWELS + "cnszl",  # acute
    0xE3: _VOWELS + "w",  # circumflex
    0xE4: _VOWELS + "n",  # tilde
    0xE5: _VOWELS + "\xb5",  # macron
    0xE6: "aeioug",  # breve
    0xE7: "eizmncg",  # dot above
    0xE9: "cszrendtgaiou",  # caron
    0xEA: "au",  # ring
    0xEB: "itzkp",  # ligature, first half
    0xEC: "aueosh",  # ligature, second half
    0xEE: "ou",  # double acute
    0xEF: "mn",  # candrabindu
    0xF0: "cstgklnr",  # cedilla
    0xF1: "aeiuo",  # ogonek
    0xF2: _VOWELS + "dhklmnrstvz",  # dot below
    0xF4: "rl",  # ring below
    0xF7: "st",  # comma below
    0xF9: "h",  # breve below
    0xFA: "n",  # double tilde, first half
    0xFB: "g",  # double tilde, second half
}
_LATIN1_SIGNS: Final = "\xa0¡£§©«®°±²³·º»¼½¾¿×€‘’“”•–—…™ª"


def _odd_for_marc8(run: bytes, before: int, after: int) -> bool:
    if any(code not in marc8.ANSEL for code in run):
        return True
    if marc8.ANSEL[run[-1]][1]:
        return chr(after).lower() not in _TAKES.get(run[-1], "")
    # Latin-1's capitals À to Æ are signs in MARC-8, such as © and °, which do not start a word.
    return 0xC0 <= run[-1] <= 0xC4 and chr(after).islower() and not chr(before).isdigit()


def _odd_for_latin1(run: bytes, before: int, after: int) -> bool:
    text = run.decode("cp1252", "replace")
    letters = sum(each.isalpha() for each in text)
    if letters > 2 or any(not each.isalpha() and each not in _LATIN1_SIGNS for each in text):
        return True
    if not letters:
        return chr(before).isalpha() and chr(after).isalpha() and text not in "’–—·\xa0…"
    if text[-1].islower() and chr(after).isupper():  # âEmile
        return True
    # MARC-8's commonest accents read as á, â, ã, ä, å and è, and come before a vowel: Mâeniáere.
    return (
        run[-1] in b"\xe1\xe2\xe3\xe4\xe5\xe8"
        and chr(after) in "aeiou"
        and text[-1] + chr(after)
        not in (
            "ão",
            "ãe",
            "äu",
        )
    )


def _evidence(data: bytes) -> Encoding | None:
    """What bytes that are not ASCII say of themselves. None if MARC-8 and Latin-1 fit equally well."""
    if _is_utf8(data):
        return UTF8
    if _TO_ANOTHER_SCRIPT.search(data):
        return MARC8
    padded = b" " + data + b" "
    runs = [(run[0], padded[run.start() - 1], padded[run.end()]) for run in _HIGH_BYTES.finditer(padded)]
    whole = sum(not _UTF8_SEQUENCE.sub(b"", run) for run, _, _ in runs)
    if 2 * whole >= len(runs):
        return UTF8  # With stray bytes.
    not_marc8 = sum(_odd_for_marc8(*run) for run in runs)
    not_latin1 = sum(_odd_for_latin1(*run) for run in runs)
    if 2 * min(not_marc8, not_latin1) > len(runs) or (whole and not_marc8 == not_latin1):
        return UNKNOWN
    if not_marc8 == not_latin1:
        return None
    return MARC8 if not_marc8 < not_latin1 else LATIN1


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return not data.isascii() or not _TO_ANOTHER_SCRIPT.search(data)


def _is_ascii(data: bytes) -> bool:
    return data.isascii() and not (marc8.ESCAPE in data and _TO_ANOTHER_SCRIPT.search(data))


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
        if _is_ascii(data):
            return self._named or declared
        if self._named:
            return UTF8 if _is_utf8(data) and not self._could_be_named(data, declared) else self._named
        found = _evidence(data)
        if found is UTF8 or found is declared:
            return found
        if declared not in (UTF8, MARC8):
            return declared
        if found is None:
            return self._tie_break(declared)
        if found is UNKNOWN and self._prevailing is declared:
            return declared  # With stray bytes.
        if found is LATIN1:
            return self._latin1(data, declared)
        return found

    def for_new_text(self, data: bytes, encoding: Encoding) -> Encoding:
        """A record that is all ASCII shows nothing, so it is taken to be like its neighbours."""
        if self._named or encoding not in (UTF8, MARC8) or not _is_ascii(data):
            return encoding
        if self._votes[encoding] or self._votes.total() < 2:
            return encoding
        # A record that declares UTF-8 is safest in UTF-8, whatever the others are in.
        return encoding if encoding is UTF8 else self._prevailing or encoding

    def is_inferred(self, declared: Encoding) -> bool:
        return self._named is None and declared is not LATIN1

    @cached_property
    def in_utf8(self) -> "Detector":
        """For the same records once they are converted."""
        return Detector(UTF8, self._records)

    @cached_property
    def form(self) -> Form | None:
        return form_of(b"".join(self._records()))

    def _could_be_named(self, data: bytes, declared: Encoding) -> bool:
        """A few Chinese or Korean characters in a two-byte code page can be valid UTF-8 by chance."""
        assert self._named
        if declared is UTF8 or self._named is MARC8 or self._votes[UTF8] == self._votes.total():
            return False
        text = self._named.decode(data, "replace")
        return len(text) < len(data) and "\ufffd" not in text

    def _tie_break(self, declared: Encoding) -> Encoding:
        if self._votes[LATIN1] and not self._votes[MARC8]:
            return LATIN1
        if self._votes[MARC8] > self._votes[LATIN1] or (declared is MARC8 and self._votes.total() == 0):
            return MARC8
        return MARC8 if declared is MARC8 and not (self._votes[LATIN1] or self._votes[UNKNOWN]) else UNKNOWN

    def _latin1(self, data: bytes, declared: Encoding) -> Encoding:
        if self._prevailing is UNKNOWN:
            return UNKNOWN
        if self._prevailing is MARC8 and "\ufffd" not in MARC8.decode(data, "replace"):
            # Among MARC-8 records, this is an unusual accent or else a record from elsewhere.
            return MARC8 if self._votes[MARC8] >= 10 * self._votes[LATIN1] else UNKNOWN
        is_alone = self._prevailing is not LATIN1 or (declared is UTF8 and self._votes[LATIN1] == 1)
        return PERHAPS_LATIN1 if is_alone else LATIN1

    @cached_property
    def _votes(self) -> Counter[Encoding]:
        found = (_evidence(data) for data in self._records() if not _is_ascii(data))
        return Counter(filter(None, found))

    @cached_property
    def _prevailing(self) -> Encoding | None:
        return next((encoding for encoding, _ in self._votes.most_common(1)), None)
