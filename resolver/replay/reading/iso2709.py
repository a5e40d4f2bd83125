"""MARC 21 bibliographic records in ISO 2709."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Final

from resolver.files import Input
from resolver.files.iso2709 import BETWEEN_RECORDS, DIRECTORY_ENTRY, END_OF_RECORD, parse_record
from resolver.files.spans import read_spans
from resolver.replay.reading.units import transformed
from resolver.runs.chunk import Chunk, Document, Documents
from transformers_contract.marc import marc_to_work

_NUMBER_AND_HEADINGS: Final = ("001", "1", "6", "7")
# The first record may be the damaged one.
_RECORD: Final = re.compile(rb"(?:\A|\x1d)\s{0,4}[^\x1d\x1e]{24}(?:%b)+(?:\x1e|[0-9]*\Z)" % DIRECTORY_ENTRY)


def recognises(head: bytes) -> bool:
    return bool(_RECORD.search(head))


def read(file: Input) -> Iterator[Chunk[Documents]]:
    number = 1
    for span in read_spans(file, END_OF_RECORD):
        yield Chunk(file.name, partial(_documents, span, number))
        number += span.count(END_OF_RECORD)


def _documents(span: bytes, first: int) -> Iterator[Document]:
    for number, piece in enumerate(re.findall(rb"[^\x1d]*\x1d|[^\x1d]+", span), first):
        record = piece.lstrip(BETWEEN_RECORDS)
        if record not in (b"", END_OF_RECORD):
            yield document_of(record, f"record {number}")


def document_of(record: bytes, place: str) -> Document:
    return transformed(lambda data: marc_to_work(parse_record(data, _NUMBER_AND_HEADINGS)), record, place)
