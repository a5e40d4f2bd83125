"""A few authority records, and MARC records made from lines such as `650 _0 $aDogs.`"""

from resolver.authorities.record import MarcHeading
from resolver.files.inputs import unpack
from resolver.marc import FORMATS, Field, ReadOptions, read_spans
from resolver.records.editing import Editor
from resolver.records.resolver import RecordResolver
from resolver.rules.policy import Policy
from tests.memory_store import MemoryStore
from tests.vocabulary import finish, record

BOOK = "00000nam a2200000 a 4500"
NAMES = "http://id.loc.gov/authorities/names/"
SUBJECTS = "http://id.loc.gov/authorities/subjects/"
_KINDS = {"100": "personal", "110": "corporate", "111": "conference", "130": "title", "151": "geographic"}


def field(line):
    if line < "010":
        return Field(line[:3], text=line[4:])
    subfields = tuple((each[0], each[1:]) for each in line[7:].split("$")[1:])
    return Field(line[:3], line[4:6].replace("_", " "), subfields)


def authority(value, line, *variants, **more):
    own = field(line)
    label = "".join(("--" if code in "vxyz" else " ") + text for code, text in own.subfields).strip()
    kind = "name-title" if own.get("t") else _KINDS.get(own.tag, "topic")
    marc = MarcHeading(own.tag, own.indicators, own.subfields)
    return record(value, label, kind, variants=variants, marc=marc, **more)


AUTHORITIES = [
    authority("n78096039", "100 1_ $aMaimonides, Moses,$d1135-1204", "Rambam, 1135-1204"),
    authority("n87114605", "100 1_ $aBredig, Georg,$d1868-1944"),
    authority("n90000010", "100 1_ $aBredig, Georg,$d1868-1944.$tAnorganische Fermente"),
    authority("n90000011", "100 1_ $aŁaski, Jan,$d1499-1560", "Lasco, Johannes, 1499-1560"),
    authority("n90000012", "100 1_ $aNúñez, Ana,$d1950-", "Perez, Ana, 1950-"),
    authority(
        "nr92033925",
        "100 1_ $aKaro, Joseph,$d1488-1575.$tKesef mishneh",
        "Karo, Joseph, 1488-1575. Double money",
    ),
    authority("n79129204", "110 2_ $aRoyal College of Physicians", former_ids=("no98020932",)),
    authority("n90000013", "111 2_ $aCongress on Malaria$d(1925 :$cRome)", "Malaria Congress (1925 : Rome)"),
    authority("n90000001", "130 _4 $aThe water-supply paper", "Irrigation papers"),
    authority("n81039926", "151 __ $aGlasgow (Scotland)", "Glaschu (Scotland)"),
    authority("sh85083064", "150 __ $aMedicine"),
    authority("sh85062285", "150 __ $aHospitals"),
    authority("sh85003545", "150 __ $aNoncitizens", "Aliens", "Resident aliens"),
    authority("sh85083516", "150 __ $aMénière's disease"),
    record("D008288", "Malaria", qualifiers=("Q000188",)),
    record("Q000188", "drug therapy", usage="subdivision"),
]


def marc(*lines, number="b1", leader=BOOK, format="mrc"):
    fields = [field(line) for line in (f"001 {number}", "245 10 $aA title /$cby someone.", *lines)]
    return FORMATS[format].write(leader, fields, 1)


def read(content, **options):
    return [
        each
        for file in unpack("file", [content])
        for span in read_spans(file, ReadOptions(**options))
        for each in span.records()
    ]


def lines_of(record):
    return [str(each) for each in record.fields() if each.tag not in ("001", "245")]


def resolver_with(authorities=AUTHORITIES, decisions=(), style="http", editor=None, **policy):
    store = MemoryStore(authorities)
    return RecordResolver(
        store, Policy(**policy), decisions=decisions, style=style, editor=editor or Editor()
    )


def outcomes_of(records, resolver):
    return finish(resolver.resolve([(f"marc-control-number/{each.number}", each) for each in records]))[0]


def mend(*lines, leader=BOOK, content=None, **settings):
    """One record's outcome. It checks the promises that hold for every record."""
    [original] = read(content or marc(*lines, leader=leader))
    resolver = resolver_with(**settings)
    [outcome] = outcomes_of([original], resolver)
    assert (outcome.record.raw != original.raw) == bool(outcome.changes)
    assert all(each.codes for each in outcome.changes)
    [again] = outcomes_of([outcome.record], resolver)
    assert again.record.raw == outcome.record.raw
    return outcome


def found(outcome):
    return [(each.code, each.action) for each in outcome.findings]
