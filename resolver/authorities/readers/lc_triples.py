"""Finds LC's records among triples, and tells them from the neighbours that they embed."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Final

from msgspec.structs import fields

from resolver.authorities.readers import fast_triples, lc_graph
from resolver.authorities.readers.entries import RecordOrSkip, Skipped, own_identifier, unreadable
from resolver.authorities.readers.lc_nodes import Node, Term, short_name
from resolver.authorities.readers.triples import Triple, Triples, gathered

_ATTRIBUTES: Final = {
    short_name(each.encode_name): each.name for each in fields(Node) if not each.encode_name.startswith("@")
}
_HISTORY: Final = ("adminMetadata", "changeNote", "lccn")
_MEMBERSHIP: Final = ("isMemberOfMADSScheme", "inScheme")
_LABELS: Final = ("authoritativeLabel", "prefLabel", "variantLabel", "literalForm")
_NEIGHBOURS: Final = (
    *("hasBroaderAuthority", "hasNarrowerAuthority", "hasReciprocalAuthority", "hasRelatedAuthority"),
    *("see", "broader", "narrower", "related", "semanticRelation"),
)
PROPERTIES: Final = (
    frozenset({"type", *_ATTRIBUTES, *_HISTORY, *_MEMBERSHIP, *_NEIGHBOURS}) | fast_triples.PROPERTIES
)

_RECORD: Final = re.compile(r"https?://id\.loc\.gov/authorities/(?!.*collection_).")


def own_entries(triples: Iterable[Triple], place: str | None = None) -> Iterator[RecordOrSkip]:
    """The records of a graph that does not say whose it is. It may be FAST's."""
    with gathered(triples) as graph:
        yield from fast_triples.own_entries(graph, place)
        for subject in _own_subjects(graph):
            yield _entry(place or subject, subject, graph.about)


def named_entry(place: str, name: str, triples: Iterable[Triple]) -> RecordOrSkip:
    """The record of a small graph that names it, as in `/authorities/names/n79021164`."""
    about = defaultdict(list)
    for triple in triples:
        about[triple.subject].append(triple)
    subject = next((each for each in about if each.endswith(name)), name)
    return _entry(place, subject, lambda link: about.get(link, []))


def _own_subjects(graph: Triples) -> Iterator[str]:
    """Only a graph's own records have a history. Where none has, lesser signs must do."""
    for properties, unlinked in ((_HISTORY, False), (_MEMBERSHIP, False), (_LABELS, True)):
        subjects = filter(_RECORD.match, graph.subjects(properties, unlinked))
        if first := next(subjects, None):
            yield first
            yield from subjects
            return


def _entry(place: str, subject: str, about: Callable[[str], list[Triple]]) -> RecordOrSkip:
    identifier = own_identifier(place, subject.rpartition("/")[2].removesuffix("#concept"))
    if isinstance(identifier, Skipped):
        return lc_graph.skipped_with_form(identifier, _node(about(subject)))
    if not (own := about(subject)):
        return unreadable(place, "says nothing about the record that it names", identifier)
    return lc_graph.entry_of(place, identifier, _node(own), lambda link: _node(about(link)))


def _node(triples: list[Triple]) -> Node:
    values: dict[str, Any] = defaultdict(list)
    for _, name, value, language in triples:
        if name in _ATTRIBUTES:
            term = Term(id=value) if language is None else Term(value=value, language=language)
            values[_ATTRIBUTES[name]].append(term)
    return Node(types=tuple(each.value for each in triples if each.property == "type"), **values)
