"""MeSH RDF in N-Triples, where a record's entry terms are two links away: concept, then term."""

import re
from collections.abc import Iterator
from typing import Final

from resolver.authorities.readers import mesh_record
from resolver.authorities.readers.entries import Piece, ReadOptions, RecordOrSkip, as_pieces
from resolver.authorities.readers.lc_nodes import short_name
from resolver.authorities.readers.triples import Triple, Triples, gathered, read_ntriples
from resolver.files import Input
from resolver.identifiers import mesh

_SUBJECT: Final = re.compile(rb"^[ \t]*<https?://id\.nlm\.nih\.gov/mesh/[^>\s]*>[ \t]+<", re.MULTILINE)
_CONCEPTS: Final = ("preferredConcept", "concept")
_TERMS: Final = ("preferredTerm", "term")
_TERM_LABELS: Final = ("prefLabel", "altLabel")
_PROPERTIES: Final = frozenset(
    {"type", "label", "active", "allowableQualifier", "useInstead", *_CONCEPTS, *_TERMS, *_TERM_LABELS}
)


def recognises(file: Input) -> bool:
    # LC's records embed the MeSH headings that they match.
    return bool(_SUBJECT.search(file.head)) and b"<http://id.loc.gov/" not in file.head


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    return as_pieces(_entries(file))


def _entries(file: Input) -> Iterator[RecordOrSkip]:
    with gathered(_shortened(file)) as graph:
        for subject in graph.subjects(("type", "label")):
            if identifier := mesh.parse_bare(subject):
                own = graph.about(subject)
                if not mesh.halves(identifier):
                    yield _entry(subject, own, graph)
                elif instead := _values(own, "useInstead"):
                    label = "--".join(_label(own).rsplit("/", 1))
                    yield mesh_record.barred_pair(subject, subject, label, instead[0])


def _shortened(file: Input) -> Iterator[Triple]:
    """A yearly file has the year in its IRIs, and the full one has 18 million triples to keep on disk."""
    for subject, name, value, language in read_ntriples(file, _PROPERTIES):
        yield Triple(short_name(subject), name, short_name(value) if language is None else value, language)


def _entry(subject: str, own: list[Triple], graph: Triples) -> RecordOrSkip:
    concepts = [triple for concept in _values(own, *_CONCEPTS) for triple in graph.about(concept)]
    terms = [triple for term in _values(own + concepts, *_TERMS) for triple in graph.about(term)]
    return mesh_record.entry_of(
        subject,
        subject,
        _label(own),
        next(iter(_values(own, "type")), None),
        _values(terms, *_TERM_LABELS),
        _values(own, "allowableQualifier"),
        deprecated=bool({"false", "0"} & set(_values(own, "active"))),
    )


def _label(own: list[Triple]) -> str:
    labels = sorted(
        (each for each in own if each.property == "label"), key=lambda each: each.language != "en"
    )
    return labels[0].value.removeprefix("[OBSOLETE]") if labels else ""


def _values(triples: list[Triple], *properties: str) -> list[str]:
    return [each.value for each in triples if each.property in properties]
