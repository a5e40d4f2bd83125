"""MARC 21 authority records in ISO 2709."""

from collections.abc import Iterator
from functools import partial

from resolver import marc
from resolver.authorities.readers.entries import Entry, Piece, ReadOptions, unreadable
from resolver.authorities.readers.marc_record import entry_of, tags_to_read
from resolver.errors import InvalidInput
from resolver.files import Input


def recognises(file: Input) -> bool:
    return marc.format_of(file) == "mrc"


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    for span in marc.read_spans(file, marc.ReadOptions(encoding=options.encoding)):
        if not span.cut.data.endswith(b"\x1d") and (records := span.records()) and records[-1].fault:
            raise InvalidInput(f"{file.name}: {records[-1].place}: the file is cut short inside this record")
        yield partial(_entries, span)


def _entries(span: marc.Span) -> list[Entry]:
    return [_entry(record) for record in span.records()]


def _entry(record: marc.Record) -> Entry:
    if record.fault:
        return unreadable(record.place, f"is damaged: {record.fault}")
    # Some exports count characters. Any other length means that part of a heading may have gone.
    data = record.raw
    if data[:5] != b"%05d" % len(data) and data[:5] != b"%05d" % len(data.decode(errors="replace")):
        return unreadable(record.place, "is not as long as its leader says")
    try:
        return entry_of(record.place, record.leader, record.fields(tags_to_read(record.leader)))
    except marc.UnreadableField as error:
        return unreadable(record.place, f"is damaged: {error}")
