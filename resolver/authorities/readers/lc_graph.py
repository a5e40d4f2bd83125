"""What one record of LC's says in MADS/RDF or SKOS, whichever way its graph was written down."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Final, NamedTuple

from msgspec import Struct, field

from resolver.authorities.readers.entries import (
    Entry,
    clean,
    components_by_label,
    other_labels,
    unreadable,
    with_labels,
)
from resolver.authorities.record import Authority, Component, Usage
from resolver.identifiers import Identifier, lc, parse

MOST_COMPONENTS: Final = 100

# The first that a node has decides its kind.
_KINDS: Final = {
    "NameTitle": "name-title",
    "ComplexSubject": "compound",
    "FamilyName": "family",
    "PersonalName": "personal",
    "CorporateName": "corporate",
    "ConferenceName": "conference",
    "Title": "title",
    "Temporal": "temporal",
    "GenreForm": "genre",
    **dict.fromkeys(
        ("HierarchicalGeographic", "Geographic", "Area", "City", "CitySection", "Continent", "Country"),
        "geographic",
    ),
    **dict.fromkeys(
        ("County", "ExtraterrestrialArea", "Island", "Province", "Region", "State", "Territory"), "geographic"
    ),
    **dict.fromkeys(("Topic", "Medium", "Occupation", "Language"), "topic"),
}


class Term(Struct, gc=False):
    """A link, a literal or a list."""

    id: str = field(default="", name="@id")
    value: str = field(default="", name="@value")
    language: str | None = field(default=None, name="@language")
    members: "list[Term] | None" = field(default=None, name="@list")


Values = str | Term | list[str | Term] | None


class Node(Struct, gc=False):
    """The properties that we use, under the names that LC's bulk JSON-LD gives them."""

    id: str = field(default="", name="@id")
    types: str | tuple[str, ...] = field(default="", name="@type")
    authoritative_label: Values = field(default=None, name="madsrdf:authoritativeLabel")
    variant_label: Values = field(default=None, name="madsrdf:variantLabel")
    deprecated_label: Values = field(default=None, name="madsrdf:deprecatedLabel")
    variants: Values = field(default=None, name="madsrdf:hasVariant")
    earlier_forms: Values = field(default=None, name="madsrdf:hasEarlierEstablishedForm")
    components: Values = field(default=None, name="madsrdf:componentList")
    use_instead: Values = field(default=None, name="madsrdf:useInstead")
    collections: Values = field(default=None, name="madsrdf:isMemberOfMADSCollection")
    marc_key: Values = field(default=None, name="bflc:marcKey")
    pref_label: Values = field(default=None, name="skos:prefLabel")
    alt_labels: Values = field(default=None, name="skos:altLabel")
    literal_form: Values = field(default=None, name="skosxl:literalForm")
    see_also: Values = field(default=None, name="rdfs:seeAlso")
    first: Values = field(default=None, name="rdf:first")
    rest: Values = field(default=None, name="rdf:rest")


Graph = Callable[[str], Node | None]
"""Finds a node by its id."""


def short_name(iri: str) -> str:
    """`Topic` for `madsrdf:Topic` and for its full IRI."""
    return iri[max(iri.rfind("#"), iri.rfind("/"), iri.rfind(":")) + 1 :]


def entry_of(place: str, identifier: Identifier, node: Node, graph: Graph) -> Entry:
    types = _types(node.types)
    current = node.authoritative_label or node.pref_label
    # In SKOS a deprecated record is a bare skosxl:Label.
    deprecated = "DeprecatedAuthority" in types.names or (not current and "Label" in types.names)
    labels = _labels(current or node.variant_label or node.deprecated_label or node.literal_form)
    label = clean(labels[0]) if labels else ""
    if not label and not deprecated:
        return unreadable(place, "has no label", identifier)
    variants = labels[1:]
    if node.variants or node.alt_labels or node.earlier_forms:
        variants += _variants(node, graph)
    return Authority(
        identifier.scheme,
        identifier.value,
        label,
        kind=types.kind,
        official_types=types.official,
        usage=_usage(identifier, node),
        variants=other_labels(label, variants) if variants else (),
        components=_components(identifier, label, node, graph),
        deprecated=deprecated,
        replaced_by=_successors(identifier, node) if deprecated else (),
    )


def _links(values: Values) -> list[str]:
    if not isinstance(values, list):
        return [] if values is None else [values if isinstance(values, str) else values.id]
    return [each if isinstance(each, str) else each.id for each in values]


def _labels(values: Values) -> list[str]:
    """The heading first: it is untagged or in English, and n79043402's other scripts are tagged."""
    if not isinstance(values, list):
        return [] if values is None else [values if isinstance(values, str) else values.value]
    terms = [Term(value=each) if isinstance(each, str) else each for each in values]
    terms.sort(key=lambda term: (bool(term.language), term.language != "en", "-" in (term.language or "")))
    return [term.value for term in terms]


class _Types(NamedTuple):
    names: frozenset[str]
    official: tuple[str, ...]
    kind: str | None


@lru_cache(maxsize=1024)
def _types(iris: str | tuple[str, ...]) -> _Types:
    names = frozenset(map(short_name, [iris] if isinstance(iris, str) else iris))
    official = tuple(name for name in _KINDS if name in names)
    return _Types(names, official, _KINDS[official[0]] if official else None)


def _usage(identifier: Identifier, node: Node) -> Usage | None:
    # Among names only a -781 twin is a subdivision, and those are skipped.
    if identifier.family != lc.NAMES and (
        any(link.endswith("Subdivisions") for link in _links(node.collections))
        or any(key.startswith("18") for key in _labels(node.marc_key))
    ):
        return "subdivision"
    return "heading" if node.authoritative_label else None


def _variants(node: Node, graph: Graph) -> list[str]:
    labels = _labels(node.alt_labels)
    for link in _links(node.variants) + _links(node.earlier_forms):
        if other := graph(link):
            labels += _labels(other.variant_label or other.authoritative_label)
    return labels


def _components(identifier: Identifier, label: str, node: Node, graph: Graph) -> tuple[Component, ...]:
    if node.components and (listed := [_component(link, graph) for link in _listed(node.components, graph)]):
        return with_labels(listed, label)
    # No name is subdivided: University of Wisconsin--Madison is one heading.
    return () if identifier.family == lc.NAMES else components_by_label(label)


def _listed(values: Values, graph: Graph) -> Iterator[str]:
    """The members of a JSON-LD list, or of a chain of rdf:first and rdf:rest."""
    head = values[0] if isinstance(values, list) else values
    if isinstance(head, Term) and head.members is not None:
        yield from (member.id for member in head.members)
        return
    links = _links(values)
    for _ in range(MOST_COMPONENTS):
        cell = graph(links[0]) if links else None
        if cell is None or not cell.first:
            return
        yield _links(cell.first)[0]
        links = _links(cell.rest)


def _component(link: str, graph: Graph) -> Component:
    node = graph(link) or Node()
    identifier = None if link.startswith("_:") else parse(link)
    labels = _labels(node.authoritative_label or node.variant_label or node.pref_label)
    return Component(
        identifier.value if identifier else None,
        clean(labels[0]) if labels else None,
        _types(node.types).kind,
    )


def _successors(identifier: Identifier, node: Node) -> tuple[str, ...]:
    # SKOS writes useInstead as seeAlso. A name's seeAlso can as well be a pseudonym, so it is no successor.
    links = _links(node.use_instead or (None if identifier.family == lc.NAMES else node.see_also))
    found = [parse(link) for link in dict.fromkeys(links)]
    successors = tuple(dict.fromkeys(each.value for each in found if each))
    # Beside a successor in some other vocabulary, ours is not the sole one.
    return () if len(successors) == 1 and None in found else successors
