"""MeSH in ASCII (d2024.bin, q2024.bin, c2024.bin): `*NEWRECORD`, then a line `NAME = value` a field."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Final

from resolver.authorities.readers import mesh_record
from resolver.authorities.readers.entries import Piece, ReadOptions, RecordOrSkip, as_pieces, unreadable
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.inputs import read_spans
from resolver.identifiers import mesh

# Those since 2014, retired ones too. The ASCII files give them only by abbreviation or name.
QUALIFIERS: Final = (
    ("AA", "Q000031", "analogs & derivatives"),
    ("AB", "Q000002", "abnormalities"),
    ("AD", "Q000008", "administration & dosage"),
    ("AE", "Q000009", "adverse effects"),
    ("AG", "Q000819", "agonists"),
    ("AH", "Q000033", "anatomy & histology"),
    ("AI", "Q000037", "antagonists & inhibitors"),
    ("AN", "Q000032", "analysis"),
    ("BI", "Q000096", "biosynthesis"),
    ("BL", "Q000097", "blood"),
    ("BS", "Q000098", "blood supply"),
    ("CF", "Q000134", "cerebrospinal fluid"),
    ("CH", "Q000737", "chemistry"),
    ("CI", "Q000139", "chemically induced"),
    ("CL", "Q000145", "classification"),
    ("CN", "Q000151", "congenital"),
    ("CO", "Q000150", "complications"),
    ("CS", "Q000138", "chemical synthesis"),
    ("CT", "Q000744", "contraindications"),
    ("CY", "Q000166", "cytology"),
    ("DE", "Q000187", "drug effects"),
    ("DF", "Q000172", "deficiency"),
    ("DG", "Q000000981", "diagnostic imaging"),
    ("DH", "Q000178", "diet therapy"),
    ("DI", "Q000175", "diagnosis"),
    ("DT", "Q000188", "drug therapy"),
    ("DU", "Q000176", "diagnostic use"),
    ("EC", "Q000191", "economics"),
    ("ED", "Q000193", "education"),
    ("EH", "Q000208", "ethnology"),
    ("EM", "Q000196", "embryology"),
    ("EN", "Q000201", "enzymology"),
    ("EP", "Q000453", "epidemiology"),
    ("ES", "Q000941", "ethics"),
    ("ET", "Q000209", "etiology"),
    ("GD", "Q000254", "growth & development"),
    ("GE", "Q000235", "genetics"),
    ("HI", "Q000266", "history"),
    ("IM", "Q000276", "immunology"),
    ("IN", "Q000293", "injuries"),
    ("IP", "Q000302", "isolation & purification"),
    ("IR", "Q000294", "innervation"),
    ("IS", "Q000295", "instrumentation"),
    ("LJ", "Q000331", "legislation & jurisprudence"),
    ("MA", "Q000364", "manpower"),
    ("ME", "Q000378", "metabolism"),
    ("MI", "Q000382", "microbiology"),
    ("MO", "Q000401", "mortality"),
    ("MT", "Q000379", "methods"),
    ("NU", "Q000451", "nursing"),
    ("OG", "Q000458", "organization & administration"),
    ("PA", "Q000473", "pathology"),
    ("PC", "Q000517", "prevention & control"),
    ("PD", "Q000494", "pharmacology"),
    ("PH", "Q000502", "physiology"),
    ("PK", "Q000493", "pharmacokinetics"),
    ("PO", "Q000506", "poisoning"),
    ("PP", "Q000503", "physiopathology"),
    ("PS", "Q000469", "parasitology"),
    ("PX", "Q000523", "psychology"),
    ("PY", "Q000472", "pathogenicity"),
    ("RA", "Q000530", "radiography"),
    ("RE", "Q000528", "radiation effects"),
    ("RH", "Q000534", "rehabilitation"),
    ("RI", "Q000531", "radionuclide imaging"),
    ("RT", "Q000532", "radiotherapy"),
    ("SC", "Q000556", "secondary"),
    ("SD", "Q000600", "supply & distribution"),
    ("SE", "Q000557", "secretion"),
    ("SN", "Q000706", "statistics & numerical data"),
    ("ST", "Q000592", "standards"),
    ("SU", "Q000601", "surgery"),
    ("TD", "Q000639", "trends"),
    ("TH", "Q000628", "therapy"),
    ("TM", "Q000635", "transmission"),
    ("TO", "Q000633", "toxicity"),
    ("TR", "Q000637", "transplantation"),
    ("TU", "Q000627", "therapeutic use"),
    ("UL", "Q000648", "ultrastructure"),
    ("UR", "Q000652", "urine"),
    ("US", "Q000736", "ultrasonography"),
    ("UT", "Q000656", "utilization"),
    ("VE", "Q000662", "veterinary"),
    ("VI", "Q000821", "virology"),
)

_START: Final = re.compile(rb"^\*NEWRECORD", re.MULTILINE)
_BY_ABBREVIATION: Final = {abbreviation: value for abbreviation, value, _ in QUALIFIERS}
_BY_NAME: Final = {name: value for _, value, name in QUALIFIERS}

Fields = defaultdict[str, list[str]]


def recognises(file: Input) -> bool:
    return bool(_START.match(file.head.lstrip()))


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    return as_pieces(_entries(file))


def _entries(file: Input) -> Iterator[RecordOrSkip]:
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


def _entry(place: str, fields: Fields) -> RecordOrSkip:
    value = "".join(fields["UI"])
    label = next(iter(fields["MH"] or fields["SH"] or fields["NM"]), "")
    terms = [each.partition("|")[0] for name in ("PRINT ENTRY", "ENTRY", "QX", "SY") for each in fields[name]]
    allowed = " ".join(fields["AQ"]).split()
    # A qualifier that is newer than our list must not be barred.
    known = set(allowed) <= _BY_ABBREVIATION.keys()
    qualifiers = [_BY_ABBREVIATION[each] for each in allowed] if known else None
    official_type = mesh_record.class_name(value, "".join(fields["DC"]))
    return mesh_record.entry_of(place, value, label, official_type, terms, qualifiers)


def _barred_pair(
    place: str, record: Authority, text: str, descriptors: dict[str, str]
) -> Iterator[RecordOrSkip]:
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
