"""MARC 21 authority records in MARCXML: alone, in a collection, or in an SRU or OAI-PMH response."""

import re
from collections.abc import Iterator
from typing import Final

from resolver.authorities.readers.entries import (
    Entry,
    Loss,
    Piece,
    ReadOptions,
    Skipped,
    as_pieces,
    own_identifier,
    unreadable,
)
from resolver.authorities.readers.marc_record import entry_of
from resolver.authorities.record import Authority
from resolver.files import Input
from resolver.files.inputs import unpack
from resolver.files.xml import Element, is_xml, local_name, opening_tags, read_document, read_elements
from resolver.marc.fields import Field, indicators_of

_ROOTS: Final = {"collection", "record", "searchRetrieveResponse", "OAI-PMH"}
_TAGS: Final = ("{*}record", "{*}numberOfRecords", "{*}resumptionToken")
_FIELDS: Final = ("{*}leader", "{*}controlfield", "{*}datafield")


def recognises(file: Input) -> bool:
    names = [tag.rpartition("}")[2] for tag in opening_tags(file)] if is_xml(file) else []
    return bool(names) and (names[0] in _ROOTS or "datafield" in names)


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    return as_pieces(_entries(file))


def _entries(file: Input) -> Iterator[Entry]:
    number = matches = 0
    continues = False
    for element in read_elements(file, _TAGS):
        text = (element.text or "").strip()
        if local_name(element) == "numberOfRecords":
            matches = int(text) if re.fullmatch("[0-9]{1,18}", text) else 0
        elif local_name(element) == "resumptionToken":
            continues = bool(text)
        elif entry := _entry(file, f"record {number + 1}", element):
            number += 1
            yield entry
    if continues or matches > number:
        yield Skipped("the end", "the response has further pages, so it replaces nothing", loss=Loss.PAGES)


def _entry(file: Input, place: str, element: Element) -> Entry | None:
    """None for the `record` that SRU or OAI-PMH wraps round a MARC one, which has been read already."""
    if next(element.iterchildren(*_FIELDS), None) is not None:
        return _entry_of(place, element)
    if element.find(".//{*}record") is not None:
        return None
    # SRU's recordPacking=string gives the record as escaped text.
    if packed := (element.findtext("{*}recordData") or "").strip():
        [inner] = unpack(f"{file.name}: {place}", [packed.encode()])
        return _entry_of(place, read_document(inner))
    if (header := element.find("{*}header[@status='deleted']")) is not None:
        identifier = own_identifier(place, re.split("[:/]", header.findtext("{*}identifier") or "")[-1])
        if isinstance(identifier, Skipped):
            return identifier
        return Authority(identifier.scheme, identifier.value, "", deprecated=True)
    return unreadable(place, "has no MARC fields")


def _entry_of(place: str, element: Element) -> Entry:
    fields = []
    for each in element.iterchildren("{*}controlfield", "{*}datafield"):
        tag, indicators = each.get("tag", ""), (each.get("ind1") or " ")[0] + (each.get("ind2") or " ")[0]
        subfields = tuple((child.get("code", ""), child.text or "") for child in each)
        fields.append(Field(tag, indicators_of(indicators), subfields, each.text if tag < "010" else None))
    return entry_of(place, element.findtext("{*}leader") or "", fields)
