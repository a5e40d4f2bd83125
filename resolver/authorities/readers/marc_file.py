"""Files of MARC 21 authority records, in any serialisation, or in an SRU or OAI-PMH response."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Final

from msgspec.structs import replace

from resolver import marc
from resolver.authorities.readers.entries import (
    Entry,
    Loss,
    Piece,
    ReadOptions,
    Skipped,
    own_identifier,
    unreadable,
)
from resolver.authorities.readers.marc_record import entry_of, tags_to_read
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.marc.encodings import MARC8, UTF8

_MATCHES: Final = re.compile(rb"<(?:[\w.-]+:)?numberOfRecords[^<>]*>\s*([0-9]{1,18})\s*<")
_CONTINUES: Final = re.compile(rb"resumptionToken(?:\s[^<>]*(?<!/))?>\s*(?:[^<\s]|<!\[)")


def recognises(file: Input) -> bool:
    return marc.format_of(file) is not None


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    matches = _MATCHES.search(file.head)
    last = None
    continues = False
    for span in marc.read_spans(file):
        if last:
            yield partial(_entries, last, options.encoding)
        last = span
        continues |= span.format == "xml" and bool(_CONTINUES.search(span.cut.data))
    if last is None:
        return
    # Only the last span can show that the file is cut short, which must stop the load.
    records = last.records()
    if records and "cut short" in (records[-1].fault or ""):
        raise InvalidInput(f"{file.name}: {records[-1].place}: the file is cut short inside this record")
    entries = _entries(last, options.encoding, records)
    if continues or (matches and int(matches[1]) >= last.cut.first + len(records)):
        reason = "the response has further pages, so it replaces nothing"
        entries.append(Skipped("the end", reason, loss=Loss.PAGES))
    yield partial(list, entries)


def _entries(span: marc.Span, encoding: str | None, records: list[marc.Record] | None = None) -> list[Entry]:
    records = span.records() if records is None else records
    guessed = [at for at, record in enumerate(records) if _is_in_a_guessed_encoding(record)]
    entries = [_entry(record) for record in records]
    # --encoding may be meant for a table in the same load, so it never outranks MARC's own encodings.
    named = replace(span, options=marc.ReadOptions(encoding)).records() if guessed and encoding else None
    for at in guessed:
        reason = "is neither in UTF-8 nor in MARC-8: name its code page with --encoding"
        entries[at] = _entry(named[at]) if named else unreadable(records[at].place, reason)
    return entries


def _is_in_a_guessed_encoding(record: marc.Record) -> bool:
    if record.encoding in (UTF8, MARC8, record.context.declared):
        return False
    return not all(content.isascii() for _, _, content in record.raw_fields(tags_to_read(record.leader)))


def _entry(record: marc.Record) -> Entry:
    if record.fault:
        return unreadable(record.place, f"is damaged: {record.fault}")
    if record.kind is marc.Kind.DELETION:
        identifier = own_identifier(record.place, re.split("[:/]", record.number or "")[-1])
        if isinstance(identifier, Skipped):
            return identifier
        return Authority(identifier.scheme, identifier.value, "", deprecated=True)
    if record.format == "mrc" and not _is_as_long_as_it_says(record.raw):
        return unreadable(record.place, "is not as long as its leader says")
    try:
        return entry_of(record.place, record.leader, record.fields(tags_to_read(record.leader)))
    except marc.UnreadableField as error:
        return unreadable(record.place, f"is damaged: {error}")


def _is_as_long_as_it_says(data: bytes) -> bool:
    """Some exports count characters. Any other length means that part of a heading may have gone."""
    return data[:5] == b"%05d" % len(data) or data[:5] == b"%05d" % len(data.decode(errors="replace"))
