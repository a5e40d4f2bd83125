"""MeSH in ASCII (d2024.bin, q2024.bin, c2024.bin): `*NEWRECORD`, then a line `NAME = value` a field."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Final

from resolver.authorities.readers import mesh_record
from resolver.authorities.readers.entries import Entry, Piece, ReadOptions, as_pieces, unreadable
from resolver.authorities.readers.mesh_qualifiers import QUALIFIERS
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.spans import read_spans
from resolver.identifiers import mesh

_START: Final = re.compile(rb"^\*NEWRECORD", re.MULTILINE)
_BY_ABBREVIATION: Final = {abbreviation: value for abbreviation, value, _ in QUALIFIERS}
_BY_NAME: Final = {name: value for _, value, name in QUALIFIERS}

Fields = defaultdict[str, list[str]]


def recognises(file: Input) -> bool:
    return bool(_START.match(file.head.lstrip()))


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    return as_pieces(_entries(file))


def _entries(file: Input) -> Iterator[Entry]:
    descriptors: dict[str, str] = {}
    combinations: list[tuple[str, Authority, str]] = []
    place, is_whole = "", True
    for number, text in enumerate(_records(file), 1):
        place = f"record {number}"
        fields = _fields(text)
        # The identifier is a record's last field.
        ends_in_field = b"=" in text.rstrip().rpartition(b"\n")[2]
        is_whole = ends_in_field and fields is not None and bool(mesh.parse_bare("".join(fields["UI"])))
        entry = unreadable(place, "is not UTF-8") if fields is None else _entry(place, fields)
        yield entry
        if fields and isinstance(entry, Authority) and entry.id.startswith("D"):
            descriptors[entry.label] = entry.id
            combinations += ((place, entry, each) for each in fields["EC"])
    if not is_whole:
        raise InvalidInput(f"{file.name}: {place}: the file is damaged or cut short inside its last record")
    for combination in combinations:
        yield from _barred_pair(*combination, descriptors)


def _records(file: Input) -> Iterator[bytes]:
    for span in read_spans(file, b"\n*NEWRECORD", keep=1):
        yield from _START.split(span.lstrip())[1:]


def _fields(record: bytes) -> Fields | None:
    fields: Fields = defaultdict(list)
    try:
        for line in record.splitlines():
            name, _, value = line.decode().partition("=")
            fields[name.strip()].append(value.strip())
    except UnicodeDecodeError:
        return None
    return fields


def _entry(place: str, fields: Fields) -> Entry:
    value = "".join(fields["UI"])
    label = next(iter(fields["MH"] or fields["SH"] or fields["NM"]), "")
    terms = [each.partition("|")[0] for name in ("PRINT ENTRY", "ENTRY", "QX", "SY") for each in fields[name]]
    allowed = " ".join(fields["AQ"]).split()
    # A qualifier that is newer than our list must not be barred.
    known = set(allowed) <= _BY_ABBREVIATION.keys()
    qualifiers = [_BY_ABBREVIATION[each] for each in allowed] if known else None
    official_type = mesh_record.class_name(value, "".join(fields["DC"]))
    return mesh_record.entry_of(place, value, label, official_type, terms, qualifiers)


def _barred_pair(place: str, record: Authority, text: str, descriptors: dict[str, str]) -> Iterator[Entry]:
    """`veterinary:Parasitic Diseases, Animal`, with a further `:qualifier` where the successor is a pair."""
    barred, _, successor = text.partition(":")
    name, _, qualifier = successor.rpartition(":")
    if qualifier not in _BY_NAME:
        name, qualifier = successor, ""
    # An excerpt may lack the successor. The pair is barred all the same, by AQ.
    if barred in _BY_NAME and name in descriptors:
        instead = descriptors[name] + _BY_NAME.get(qualifier, "")
        yield mesh_record.barred_pair(
            place, record.id + _BY_NAME[barred], f"{record.label}--{barred}", instead
        )
