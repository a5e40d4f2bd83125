"""MARC 21 bibliographic records in MARCXML: alone, in a collection, or in an SRU or OAI-PMH response."""

import re
from collections.abc import Iterator
from typing import Any, Final

from lxml import etree

from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.inputs import unpack
from resolver.files.xml import Element, is_xml, local_name, opening_tags, read_document, read_elements
from resolver.replay.reading.units import Unit, chunks_of, transformed
from resolver.runs.chunk import Chunk, Document, Documents
from transformers_contract.errors import InvalidRecord
from transformers_contract.marc import marc_to_work
from transformers_contract.marc.fields import control_field, data_field, make_record

_MAY_BE_EMPTY: Final = ("collection", "searchRetrieveResponse", "OAI-PMH")


def recognises(file: Input) -> bool:
    """JSON Lines can start with a stray line of markup, such as a proxy's error page."""
    return is_xml(file) and not re.search(rb'^\{\s*"', file.head, re.MULTILINE)


def read(file: Input) -> Iterator[Chunk[Documents]]:
    return chunks_of(file.name, _units(file), documents_of)


def _units(file: Input) -> Iterator[Unit]:
    number = 0
    for element in read_elements(file, ["{*}record"]):
        # SRU and OAI-PMH wrap a `record` of their own round the MARC one, which has been read by now.
        if element.find(".//{*}record") is None:
            number += 1
            yield etree.tostring(element, encoding="utf-8", with_tail=False), f"record {number}"
    root = "".join(opening_tags(file)[:1]).rpartition("}")[2]
    if not number and root not in _MAY_BE_EMPTY:
        raise InvalidInput(f"{file.name}: is XML, but not MARCXML: its <{root}> holds no <record>")


def documents_of(record: bytes, place: str) -> list[Document]:
    return [transformed(_work, record, place)]


def _work(text: bytes) -> Any:
    record = _parse(text)
    # SRU's recordPacking=string gives the record as escaped text.
    if packed := (record.findtext("{*}recordData") or "").strip():
        record = _parse(packed.encode())
    fields = []
    for each in record.iterchildren("{*}controlfield", "{*}datafield"):
        if local_name(each) == "controlfield":
            fields.append(control_field(each.get("tag"), each.text))
        else:
            pairs = [(child.get("code"), "".join(map(str, child.itertext()))) for child in each]
            fields.append(data_field(each.get("tag"), each.get("ind1"), each.get("ind2"), pairs))
    return marc_to_work(make_record(record.findtext("{*}leader") or "", fields))


def _parse(text: bytes) -> Element:
    try:
        return read_document(next(unpack("its text", [text])))
    except InvalidInput as error:
        raise InvalidRecord(str(error)) from None
