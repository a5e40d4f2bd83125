"""What FAST's records say in RDF."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Final

from resolver.authorities.readers.entries import (
    RecordOrSkip,
    clean,
    other_identifiers,
    other_labels,
    unreadable,
)
from resolver.authorities.readers.triples import Triple, Triples
from resolver.authorities.record import Authority
from resolver.identifiers import Identifier, fast

_OWN: Final = ("inScheme", "deprecated", "isReplacedBy")
PROPERTIES: Final = frozenset({*_OWN, "prefLabel", "altLabel", "label", "replaces"})

# OCLC also describes …/fast/fst01923093, but only to point to …/fast/1923093.
_RECORD: Final = re.compile(r"https?://id\.worldcat\.org/fast/[0-9]+")
_KINDS: Final = {
    "Personal": "personal",
    "Corporate": "corporate",
    "Meeting": "conference",
    "Title": "title",
    "Event": "topic",
    "Chronological": "temporal",
    "Topical": "topic",
    "Geographic": "geographic",
    "FormGenre": "genre",
}


def own_entries(graph: Triples, place: str | None = None) -> Iterator[RecordOrSkip]:
    """A record that is only cited, as LC's records cite FAST's, has a label and nothing more."""
    for subject in filter(_RECORD.fullmatch, graph.subjects(_OWN)):
        if identifier := fast.parse(subject):
            yield _entry(place or subject, identifier, graph.about(subject))


def _entry(place: str, identifier: Identifier, triples: list[Triple]) -> RecordOrSkip:
    values = defaultdict(list)
    for triple in triples:
        values[triple.property].append(triple.value)
    deprecated = bool(values["isReplacedBy"]) or any(each in ("true", "1") for each in values["deprecated"])
    label = clean(next(iter(values["prefLabel"] + values["label"]), ""))
    if not label and not deprecated:
        return unreadable(place, "has no label", identifier)
    facets = tuple(each.partition("#facet-")[2] for each in values["inScheme"] if "#facet-" in each)
    return Authority(
        identifier.scheme,
        identifier.value,
        label,
        kind=_KINDS.get(facets[0]) if facets else None,
        official_types=facets,
        usage="heading",
        variants=other_labels(label, values["altLabel"]),
        deprecated=deprecated,
        replaced_by=other_identifiers(identifier, values["isReplacedBy"]),
        former_ids=other_identifiers(identifier, values["replaces"]),
    )
