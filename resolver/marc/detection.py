"""Tells a record's encoding from its bytes and its neighbours', since what it declares may be wrong."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Final, Literal

from resolver.marc.encodings import LATIN1, MARC8, PERHAPS_LATIN1, UNKNOWN, UTF8, Encoding, encoding_named
from resolver.marc.evidence import Evidence, evidence_in, is_ascii, is_utf8

Form = Literal["NFC", "NFD"]

_DECOMPOSED: Final = re.compile(rb"[A-Za-z]\xcc[\x80-\xbf]")
_COMPOSED: Final = re.compile(
    rb"\xc3[\x80-\x85\x87-\x8f\x91-\x96\x99-\x9d\xa0-\xa5\xa7-\xaf\xb1-\xb6\xb9-\xbd]"
)
_ASCII: Final = encoding_named("ascii")
_AS_LATIN1: Final = "read as Latin-1, which is not what they declare: name their code page with --encoding"
_AS_MARC8: Final = "read as MARC-8, though their bytes could be Latin-1 too: name which with --encoding"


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
