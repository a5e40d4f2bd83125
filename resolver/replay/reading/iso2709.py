"""MARC 21 bibliographic records in ISO 2709, in UTF-8 or MARC-8.

Records and fields are found by their terminators. Exports often state wrong lengths, having counted
characters and not bytes, and pymarc's reader would misread those or stop at them.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Final

from pymarc import Field, marc8_to_unicode

from resolver.files import Input
from resolver.files.spans import read_spans
from resolver.replay.reading.chunk import Chunk, Document, transformed
from transformers_contract.errors import InvalidRecord
from transformers_contract.marc import marc_to_work
from transformers_contract.marc.fields import control_field, data_field, make_record

_END_OF_RECORD: Final = b"\x1d"
_END_OF_FIELD: Final = b"\x1e"
_SUBFIELD: Final = b"\x1f"
_BETWEEN_RECORDS: Final = b"\r\n\0\x1a \xef\xbb\xbf"
_LEADER: Final = 24
_ENTRY: Final = rb"([0-9A-Za-z]{3})[0-9]{4}([0-9]{5})"
_DIRECTORY: Final = re.compile(rb"(?:%b)+" % _ENTRY)
# The first record may be the damaged one.
_RECORD: Final = re.compile(rb"(?:\A|\x1d)\s{0,4}[^\x1d\x1e]{24}(?:%b)+(?:\x1e|[0-9]*\Z)" % _ENTRY)
_CHARACTER_REFERENCE: Final = re.compile(r"&#x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4}|[12][0-9A-Fa-f]{4});")


def recognises(head: bytes) -> bool:
    return bool(_RECORD.search(head))


def read(file: Input) -> Iterator[Chunk]:
    number = 1
    for span in read_spans(file, _END_OF_RECORD):
        yield Chunk(file.name, partial(_documents, span, number))
        number += span.count(_END_OF_RECORD)


def _documents(span: bytes, first: int) -> Iterator[Document]:
    for number, piece in enumerate(re.findall(rb"[^\x1d]*\x1d|[^\x1d]+", span), first):
        record = piece.lstrip(_BETWEEN_RECORDS)
        if record not in (b"", _END_OF_RECORD):
            yield document_of(record, f"record {number}")


def document_of(record: bytes, place: str) -> Document:
    return transformed(_work, record, place)


def _work(record: bytes) -> Any:
    if not record.endswith(_END_OF_RECORD):
        raise InvalidRecord("it is cut short")
    leader = record[:_LEADER].decode("latin-1")
    directory, *contents = record[_LEADER:-1].removesuffix(_END_OF_FIELD).split(_END_OF_FIELD)
    entries = re.findall(_ENTRY, directory) if _DIRECTORY.fullmatch(directory) else []
    if not entries or len(entries) != len(contents):
        raise InvalidRecord("its directory does not match its fields")

    decode = bytes.decode if leader[9] == "a" or _is_utf8(record) else _from_marc8
    # An edited field may be stored out of the directory's order.
    stored = sorted(range(len(entries)), key=lambda index: entries[index][1])
    content_of = dict(zip(stored, contents, strict=True))
    fields = [_field(tag.decode(), content_of[index], decode) for index, (tag, _) in enumerate(entries)]
    return marc_to_work(make_record(leader, fields))


def _field(tag: str, content: bytes, decode: Callable[[bytes], str]) -> Field:
    start, *subfields = content.split(_SUBFIELD)
    try:
        if tag.startswith("00") or (not subfields and len(start) > 2):
            return control_field(tag, decode(start))
        pairs = [(each[:1].decode(), decode(each[1:])) for each in subfields if each]
        return data_field(tag, start[:1].decode(), start[1:2].decode(), pairs)
    except UnicodeDecodeError:
        if tag == "001" or tag[0] in "167":
            encoding = "MARC-8" if decode is _from_marc8 else "UTF-8"
            raise InvalidRecord(f"its {tag} is not in {encoding}, which Leader/09 declares") from None
        # A bad byte in a note is no reason to leave the headings unchecked.
        return _field(tag, content.decode(errors="replace").encode("ascii", "replace"), bytes.decode)


def _is_utf8(record: bytes) -> bool:
    """Whether Leader/09 was left blank when the record was converted. MARC-8's accents are never UTF-8."""
    return not record.isascii() and record.decode(errors="ignore").encode() == record


def _from_marc8(text: bytes) -> str:
    plain = text.isascii() and b"\x1b" not in text
    decoded = text.decode() if plain else marc8_to_unicode(text, hide_utf8_warnings=True)
    # This is how MARC-8 writes a character that it lacks.
    return _CHARACTER_REFERENCE.sub(lambda reference: chr(int(reference[1], 16)), decoded)
