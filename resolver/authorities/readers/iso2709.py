"""MARC 21 authority records in ISO 2709, in UTF-8 or MARC-8."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Final

from pymarc import PymarcException, Record

from resolver.authorities.readers.entries import Entry, Piece, ReadOptions, unreadable
from resolver.authorities.readers.marc_record import entry_of
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.spans import read_spans

_LEADER: Final = re.compile(rb"\s*[0-9]{5}[a-z ]{2}.{5}[0-9]{5}.{7}[0-9]{3}")
_END: Final = b"\x1d"
# Exports put line breaks between records, and pad the end of the file.
_PADDING: Final = b" \r\n\0\x1a"


def recognises(file: Input) -> bool:
    return bool(_LEADER.match(file.head))


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    number = 1
    for span in read_spans(file, _END):
        if span.endswith(_END):
            yield partial(_entries, span, number)
            number += span.count(_END)
        elif span.strip(_PADDING):
            raise InvalidInput(f"{file.name}: record {number}: the file is cut short inside this record")


def _entries(span: bytes, first: int) -> list[Entry]:
    with warnings.catch_warnings(action="ignore"):
        return [
            _entry(f"record {number}", data.lstrip(_PADDING) + _END)
            for number, data in enumerate(span.split(_END)[:-1], first)
        ]


def _entry(place: str, data: bytes) -> Entry:
    if data[:5] != b"%05d" % len(data):
        return unreadable(place, "is not as long as its leader says")
    try:
        record = Record(data, force_utf8=_is_undeclared_utf8(data), hide_utf8_warnings=True)
    except (PymarcException, ValueError, LookupError, TypeError):
        return unreadable(place, "is damaged, or is not in the encoding that its leader says")
    if data.count(b"\x1e") != len(record.fields) + 1:
        return unreadable(place, "has a directory that does not match its fields")
    return entry_of(place, record)


def _is_undeclared_utf8(data: bytes) -> bool:
    """Systems convert records and leave Leader/09 blank. MARC-8 with diacritics is never valid UTF-8."""
    try:
        return len(data.decode()) < len(data)
    except UnicodeDecodeError:
        return False
