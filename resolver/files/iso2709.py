"""One MARC 21 record in ISO 2709, in UTF-8 or MARC-8.

Fields are found by their terminators. Exports often state wrong lengths, having counted characters and not
bytes, and pymarc's reader would misread those or stop at them.
"""

import re
from collections.abc import Callable
from typing import Final

from pymarc import Field, Record, marc8_to_unicode
from pymarc.marc8_mapping import CODESETS

from transformers_contract.errors import InvalidRecord
from transformers_contract.marc.fields import control_field, data_field, make_record

END_OF_RECORD: Final = b"\x1d"
BETWEEN_RECORDS: Final = b"\r\n\0\x1a \xef\xbb\xbf"
"""Exports put line breaks between records, and pad the end of the file."""
DIRECTORY_ENTRY: Final = rb"([0-9A-Za-z]{3})[0-9]{4}([0-9]{5})"

_END_OF_FIELD: Final = b"\x1e"
_SUBFIELD: Final = b"\x1f"
_LEADER: Final = 24
_DIRECTORY: Final = re.compile(rb"(?:%b)+" % DIRECTORY_ENTRY)
_CHARACTER_REFERENCE: Final = re.compile(r"&#x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4}|[12][0-9A-Fa-f]{4});")
_ANSEL: Final = CODESETS[ord("E")]
# A byte that ANSEL lacks, or an accent with no letter after it: Latin-1's Müller and Café.
_NOT_ANSEL: Final = re.compile(
    rb"[%b]|[\xe0-\xfe](?:\Z|[,.])" % bytes(code for code in range(0xA1, 0x100) if code not in _ANSEL)
)


def parse_record(data: bytes, essential: tuple[str, ...]) -> Record:
    """Raises InvalidRecord, but for damage inside a field whose tag starts with none of `essential`."""
    if not data.endswith(END_OF_RECORD):
        raise InvalidRecord("it is cut short")
    leader = data[:_LEADER].decode("latin-1")
    directory, *contents = data[_LEADER:-1].removesuffix(_END_OF_FIELD).split(_END_OF_FIELD)
    entries = re.findall(DIRECTORY_ENTRY, directory) if _DIRECTORY.fullmatch(directory) else []
    if not entries or len(entries) != len(contents):
        raise InvalidRecord("its directory does not match its fields")

    decode = bytes.decode if leader[9] == "a" or _is_utf8(data) else _from_marc8
    # An edited field may be stored out of the directory's order.
    stored = sorted(range(len(entries)), key=lambda index: entries[index][1])
    content_of = dict(zip(stored, contents, strict=True))
    fields = [
        _field(tag.decode(), content_of[index], decode, essential) for index, (tag, _) in enumerate(entries)
    ]
    return make_record(leader, fields)


def _field(tag: str, content: bytes, decode: Callable[[bytes], str], essential: tuple[str, ...]) -> Field:
    start, *subfields = content.split(_SUBFIELD)
    try:
        if tag.startswith("00"):
            return control_field(tag, decode(start))
        if start[2:].strip() and tag.startswith(essential):
            raise InvalidRecord(f"its {tag} has text in place of subfields")
        pairs = [(each[:1].decode(), decode(each[1:])) for each in subfields if each]
        return data_field(tag, start[:1].decode(), start[1:2].decode(), pairs)
    except UnicodeError:
        if tag.startswith(essential):
            encoding = "MARC-8" if decode is _from_marc8 else "UTF-8"
            raise InvalidRecord(f"its {tag} is not in {encoding}, which Leader/09 declares") from None
        # A bad byte in a note is no reason to leave the headings unchecked.
        return _field(tag, content.decode(errors="replace").encode("ascii", "replace"), bytes.decode, ())


def _is_utf8(data: bytes) -> bool:
    """Whether Leader/09 was left blank when the record was converted. MARC-8's accents are never UTF-8."""
    return not data.isascii() and data.decode(errors="ignore").encode() == data


def _from_marc8(text: bytes) -> str:
    is_latin = b"\x1b" not in text
    if is_latin and text.isascii():
        decoded = text.decode()
    elif is_latin and _NOT_ANSEL.search(text):
        raise UnicodeError  # pymarc would put a space there, and go on.
    else:
        decoded = marc8_to_unicode(text, hide_utf8_warnings=True)
    # This is how MARC-8 writes a character that it lacks.
    return _CHARACTER_REFERENCE.sub(lambda reference: chr(int(reference[1], 16)), decoded)
