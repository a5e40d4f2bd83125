"""MeSH XML: descriptors, qualifiers and supplementary records."""

from collections.abc import Iterator
from typing import Final

from resolver.authorities.readers import mesh_record
from resolver.authorities.readers.entries import Piece, ReadOptions, RecordOrSkip, as_pieces
from resolver.files import Input
from resolver.files.xml import Element, is_xml, opening_tags, read_elements

# The elements that hold each kind of record's identifier and name.
_RECORDS: Final = {
    "DescriptorRecord": ("DescriptorUI", "DescriptorName/String"),
    "QualifierRecord": ("QualifierUI", "QualifierName/String"),
    "SupplementalRecord": ("SupplementalRecordUI", "SupplementalRecordName/String"),
}
_TERMS: Final = "ConceptList/Concept/TermList/Term/String"
_QUALIFIERS: Final = "AllowableQualifiersList/AllowableQualifier/QualifierReferredTo/QualifierUI"


def recognises(file: Input) -> bool:
    return is_xml(file) and any(root.removesuffix("Set") in _RECORDS for root in opening_tags(file)[:1])


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    return as_pieces(_entries(file))


def _entries(file: Input) -> Iterator[RecordOrSkip]:
    for record in read_elements(file, _RECORDS):
        place = f"line {record.sourceline}"
        value, label = (_text(record, path) for path in _RECORDS[record.tag])
        number = record.get("DescriptorClass") or record.get("SCRClass") or "1"
        terms = [term.text or "" for term in record.iterfind(_TERMS)]
        qualifiers = [_text(each, ".") for each in record.iterfind(_QUALIFIERS)]
        yield mesh_record.entry_of(
            place, value, label, mesh_record.class_name(value, number), terms, qualifiers
        )
        for combination in record.iterfind("EntryCombinationList/EntryCombination"):
            qualifier = _text(combination, "ECIN/QualifierReferredTo/QualifierName/String")
            pair, instead = _pair(combination, "ECIN"), _pair(combination, "ECOUT")
            yield mesh_record.barred_pair(place, pair, f"{label}--{qualifier}", instead)


def _pair(combination: Element, side: str) -> str:
    descriptor = _text(combination, f"{side}/DescriptorReferredTo/DescriptorUI")
    return descriptor + _text(combination, f"{side}/QualifierReferredTo/QualifierUI")


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
