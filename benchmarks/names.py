"""Generates name records like LC's. The n-th name and its identifier follow from n alone.

python -m benchmarks.names table 12000000 names.csv.gz
"""

import argparse
import csv
import gzip
import io
import random
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from isal import igzip

MOST = 24_000_000

_SYLLABLES = """
    ba ber bro car cha dal der do el fen fi gar gu hal ho is jan ka kov lan le lo mar mi mor na nel no ol
    pa per quin ra ri ros san se sto tal ter to ul van vi wal wen ya zé
""".split()  # noqa: SIM905
_ENDINGS = ["", "son", "er", "ez", "man", "ini", "ton", "ski", "ard", "ović", "ley", "berg"]
_FORENAMES = """
    Ada Ahmed Alice Anna Antonio Barbara Carlos Catherine Charles Chen Daniel David Edward Elena Emma
    François Friedrich George Giovanni Hans Helen Henry Hiroshi Ivan James Jean Johann John José Laura Li
    Margaret Maria Mary Michael Muḥammad Olga Paul Peter Priya Richard Robert Sarah Susan Thomas William
""".split()  # noqa: SIM905
_BODIES = ["Institute", "Society", "Foundation", "College", "Press", "Museum", "Orchestra", "Hospital"]
_PLACES = ["England", "Ohio", "France", "Brazil", "N.S.W.", "Germany", "India", "Ont."]
_TITLES = ["Poems", "Works. Selections", "Correspondence", "Sonatas, piano", "Essays. English"]
_PREFIXES = ["n", "n", "n", "no", "no", "nb", "nr"]
_SURNAMES = len(_SYLLABLES) ** 3 * len(_ENDINGS)
_NOTE = "title page author born lives in professor of university department email from publisher viewed on"
_TAGS = {"CorporateName": "1102 ", "ConferenceName": "1112 ", "Geographic": "151  "}
_NAMES = "http://id.loc.gov/authorities/names"


class Name(NamedTuple):
    id: str
    label: str
    type: str
    mads_type: str
    variants: tuple[str, ...]


def name(n: int) -> Name:
    """Below MOST, no two have the same identifier or label. Three in four are people."""
    # A multiplier that shares no factor with the range scatters the names, and repeats none.
    lap, surname_number = divmod(n, _SURNAMES)
    surname = _surname(surname_number * 748_033 % _SURNAMES)
    forename = _FORENAMES[(surname_number + lap) % len(_FORENAMES)]
    chance = (n * 2_654_435_761 >> 7) & 0xFFFFFF
    chance, kind = divmod(chance, 100)
    chance, variant_count = divmod(chance, 4)
    born, place = 1700 + chance % 290, _PLACES[chance % len(_PLACES)]
    dates = ("", f", {born}-", f", {born}-{born + 30 + chance % 50}")[chance % 3]
    if kind < 75:
        types, label = ("Person", "PersonalName"), f"{surname}, {forename}{dates}"
        variants = [f"{surname}, {forename[0]}. ({forename}){dates}", f"{forename} {surname}{dates}"]
    elif kind < 88:
        body = _BODIES[chance % len(_BODIES)]
        types, label = ("Organisation", "CorporateName"), f"{forename} {surname} {body}"
        variants = [f"{surname} {body} ({place})", f"{body} of {forename} {surname}"]
    elif kind < 96:
        title = _TITLES[chance % len(_TITLES)]
        types, label = ("Concept", "NameTitle"), f"{surname}, {forename}{dates}. {title}"
        variants = [f"{surname}, {forename[0]}. {title}"]
    elif kind < 98:
        types, label = ("Meeting", "ConferenceName"), f"{forename} {surname} Symposium ({born} : {place})"
        variants = [f"Symposium {surname} ({born})"]
    else:
        types, label = ("Place", "Geographic"), f"Saint {forename} {surname} ({place})"
        variants = [f"St. {forename} {surname} ({place})"]
    # Scattered too, so that the first names do not lie together in a store that has them all.
    value = f"{_PREFIXES[n % len(_PREFIXES)]}{10_000_000 + n * 748_033 % MOST * 3}"
    return Name(value, label, *types, tuple(variants[: max(variant_count - 1, 0)]))


def _surname(number: int) -> str:
    number, ending = divmod(number, len(_ENDINGS))
    number, first = divmod(number, len(_SYLLABLES))
    third, second = divmod(number, len(_SYLLABLES))
    return (_SYLLABLES[first] + _SYLLABLES[second] + _SYLLABLES[third] + _ENDINGS[ending]).capitalize()


def write_table(path: Path, count: int) -> None:
    """A gzipped table of the first names."""
    with igzip.open(path, "wb") as file, io.TextIOWrapper(file, "utf-8", newline="") as text:  # type: ignore[no-untyped-call]
        table = csv.writer(text)
        table.writerow(["id", "label", "type", "usage", "variants"])
        table.writerows(
            (each.id, each.label, each.type, "heading", "|".join(each.variants))
            for each in map(name, range(count))
        )


def write_mads(path: Path, count: int) -> None:
    """A gzipped bulk file of the first names, compressed as LC's is: by zlib at its default level."""
    with gzip.open(path, "wb", compresslevel=6) as file:
        file.writelines(map(mads_line, range(count)))


def mads_line(n: int) -> bytes:
    """About 4 KB, in the shape of the lines of LC's names.madsrdf.jsonld."""
    record = name(n)
    graph = _Graph(random.Random(n))
    agent = f"http://id.loc.gov/rwo/agents/{record.id}"
    own = {
        "@id": f"{_NAMES}/{record.id}",
        "@type": ["madsrdf:Authority", f"madsrdf:{record.mads_type}"],
        "bflc:marcKey": _marc_key(record),
        "identifiers:lccn": f"{record.id[:-8]:2}{record.id[-8:]}",
        "identifiers:local": f"(OCoLC)oca{n:08}",
        "madsrdf:adminMetadata": [graph.change("new"), graph.change("revised")],
        "madsrdf:authoritativeLabel": record.label,
        **graph.parts(record),
        "madsrdf:hasExactExternalAuthority": {"@id": f"http://viaf.org/viaf/sourceID/LC%7C{record.id}"},
        "madsrdf:hasSource": [graph.source() for _ in range(1 + n % 3)],
        "madsrdf:identifiesRWO": {"@id": agent},
        "madsrdf:isMemberOfMADSCollection": [
            {"@id": f"{_NAMES}/collection_LCNAF"},
            {"@id": f"{_NAMES}/collection_NamesAuthorizedHeadings"},
        ],
        "madsrdf:isMemberOfMADSScheme": {"@id": _NAMES},
    }
    if variants := [graph.variant(record, label) for label in record.variants]:
        own["madsrdf:hasVariant"] = variants if len(variants) > 1 else variants[0]
    thing = {
        "@id": agent,
        "@type": ["bf:Agent", "madsrdf:RWO", "http://xmlns.com/foaf/0.1/Agent"],
        "madsrdf:isIdentifiedByAuthority": {"@id": own["@id"]},
        "rdfs:label": record.label,
    }
    nodes = [own, *graph.nodes, thing] if n % 2 else [thing, own, *graph.nodes]
    line = {"@context": f"{_NAMES}/context.json", "@graph": nodes, "@id": f"/authorities/names/{record.id}"}
    # LC writes a space after each separator. No generated text holds a quotation mark.
    return orjson.dumps(line).replace(b'":', b'": ').replace(b',"', b', "').replace(b",{", b", {") + b"\n"


def _marc_key(record: Name) -> str:
    if tag := _TAGS.get(record.mads_type):
        return f"{tag}$a{record.label}"
    text = record.label.replace(". ", ".$t", 1) if record.mads_type == "NameTitle" else record.label
    return "1001 $a" + re.sub(", (?=[0-9])", ",$d", text)


class _Graph:
    """Gathers a record's blank nodes. Each method adds some and returns a link."""

    def __init__(self, chance: random.Random) -> None:
        self.nodes: list[dict[str, Any]] = []
        self._chance = chance
        self._prefix = f"_:n{chance.getrandbits(128):032x}b"

    def change(self, status: str) -> dict[str, str]:
        day = f"{self._chance.randrange(1980, 2026)}-0{self._chance.randrange(1, 10)}-15T00:00:00"
        properties = {
            "ri:languageOfCataloging": {"@id": "http://id.loc.gov/vocabulary/iso639-2/eng"},
            "ri:recordChangeDate": {"@type": "xsd:dateTime", "@value": day},
            "ri:recordContentSource": {"@id": "http://id.loc.gov/vocabulary/organizations/dlc"},
            "ri:recordStatus": status,
        }
        return self._add("ri:RecordInfo", properties)

    def source(self) -> dict[str, str]:
        properties = {
            "madsrdf:citationNote": {"@language": "en", "@value": " ".join(self._words(14))},
            "madsrdf:citationSource": " ".join(self._words(6)),
            "madsrdf:citationStatus": "found",
        }
        return self._add("madsrdf:Source", properties)

    def variant(self, record: Name, label: str) -> dict[str, str]:
        properties = {"madsrdf:elementList": self._elements(label), "madsrdf:variantLabel": label}
        return self._add([f"madsrdf:{record.mads_type}", "madsrdf:Variant"], properties)

    def parts(self, record: Name) -> dict[str, Any]:
        if record.mads_type != "NameTitle":
            return {"madsrdf:elementList": self._elements(record.label)}
        links = [
            self._add(
                ["madsrdf:Authority", kind],
                {"madsrdf:authoritativeLabel": label, "madsrdf:elementList": self._elements(label)},
            )
            for kind, label in zip(
                ("madsrdf:PersonalName", "madsrdf:Title"), record.label.split(". ", 1), strict=True
            )
        ]
        return {"madsrdf:componentList": {"@list": links}}

    def _elements(self, label: str) -> dict[str, Any]:
        stem, _, dates = label.rpartition(", ")
        values = [stem + ",", dates] if dates[0].isdigit() else [label]
        kinds = ("madsrdf:FullNameElement", "madsrdf:DateNameElement")
        pairs = zip(kinds, values, strict=False)
        return {"@list": [self._add(kind, {"madsrdf:elementValue": value}) for kind, value in pairs]}

    def _words(self, count: int) -> Iterator[str]:
        for word in self._chance.choices(_NOTE.split(), k=count):
            yield word if len(word) > 4 else _surname(self._chance.randrange(_SURNAMES))

    def _add(self, types: str | list[str], properties: dict[str, Any]) -> dict[str, str]:
        link = {"@id": f"{self._prefix}{len(self.nodes) + 1}"}
        self.nodes.append({**link, "@type": types, **properties})
        return link


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write generated name records, gzipped.")
    parser.add_argument("format", choices=["mads", "table"])
    parser.add_argument("count", type=int)
    parser.add_argument("path", type=Path)
    arguments = parser.parse_args()
    (write_mads if arguments.format == "mads" else write_table)(arguments.path, arguments.count)
