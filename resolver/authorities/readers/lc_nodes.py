"""The nodes of an RDF graph, with the properties of MADS/RDF and SKOS that we use."""

from collections.abc import Callable

from msgspec import Struct, field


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
    use_for: Values = field(default=None, name="madsrdf:useFor")
    deletion_note: Values = field(default=None, name="madsrdf:deletionNote")
    editorial_notes: Values = field(default=None, name="madsrdf:editorialNote")
    skos_editorial_notes: Values = field(default=None, name="skos:editorial")
    collections: Values = field(default=None, name="madsrdf:isMemberOfMADSCollection")
    marc_key: Values = field(default=None, name="bflc:marcKey")
    pref_label: Values = field(default=None, name="skos:prefLabel")
    alt_labels: Values = field(default=None, name="skos:altLabel")
    literal_form: Values = field(default=None, name="skosxl:literalForm")
    see_also: Values = field(default=None, name="rdfs:seeAlso")
    history: Values = field(default=None, name="madsrdf:adminMetadata")
    change_notes: Values = field(default=None, name="skos:changeNote")
    change_date: Values = field(default=None, name="ri:recordChangeDate")
    created_date: Values = field(default=None, name="cs:createdDate")
    first: Values = field(default=None, name="rdf:first")
    rest: Values = field(default=None, name="rdf:rest")


Graph = Callable[[str], Node | None]
"""Finds a node by its id."""


def short_name(iri: str) -> str:
    """`Topic` for `madsrdf:Topic` and for its full IRI."""
    return iri[max(iri.rfind("#"), iri.rfind("/"), iri.rfind(":")) + 1 :]


def links_of(values: Values) -> list[str]:
    if not isinstance(values, list):
        return [] if values is None else [values if isinstance(values, str) else values.id]
    return [each if isinstance(each, str) else each.id for each in values]


def labels_of(values: Values) -> list[str]:
    """The heading first: it is untagged or in English, and n79043402's other scripts are tagged."""
    if not isinstance(values, list):
        return [] if values is None else [values if isinstance(values, str) else values.value]
    terms = [Term(value=each) if isinstance(each, str) else each for each in values]
    terms.sort(key=lambda term: (bool(term.language), term.language != "en", "-" in (term.language or "")))
    return [term.value for term in terms]
