"""MARC 21 authority records in ISO 2709."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Final

from resolver.authorities.readers.entries import Entry, Piece, ReadOptions, unreadable
from resolver.authorities.readers.marc_record import entry_of
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.iso2709 import BETWEEN_RECORDS, END_OF_RECORD, parse_record
from resolver.files.spans import read_spans
from transformers_contract.errors import InvalidRecord

_LEADER: Final = re.compile(rb"\s*[0-9]{5}[a-z ]{2}.{5}[0-9]{5}.{7}[0-9]{3}")
_USED: Final = ("001", "010", "1", "4", "682", "880")


def recognises(file: Input) -> bool:
    return bool(_LEADER.match(file.head))


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    number = 1
    for span in read_spans(file, END_OF_RECORD):
        if span.endswith(END_OF_RECORD):
            yield partial(_entries, span, number)
            number += span.count(END_OF_RECORD)
        elif span.strip(BETWEEN_RECORDS):
            raise InvalidInput(f"{file.name}: record {number}: the file is cut short inside this record")


def _entries(span: bytes, first: int) -> list[Entry]:
    return [
        _entry(f"record {number}", data.lstrip(BETWEEN_RECORDS) + END_OF_RECORD)
        for number, data in enumerate(span.split(END_OF_RECORD)[:-1], first)
    ]


def _entry(place: str, data: bytes) -> Entry:
    # Some exports count characters. Any other length means that part of a heading may have gone.
    if data[:5] != b"%05d" % len(data) and data[:5] != b"%05d" % len(data.decode(errors="replace")):
        return unreadable(place, "is not as long as its leader says")
    try:
        return entry_of(place, parse_record(data, _USED))
    except InvalidRecord as error:
        return unreadable(place, f"is damaged: {error}")
