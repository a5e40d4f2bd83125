"""Medical Subject Headings: descriptors, qualifiers, supplementary records and pairs."""

import re

from resolver.identifiers.scheme import Identifier, Scheme, Vocabulary
from transformers_contract.schemes import NLM_MESH

DESCRIPTORS = "mesh-descriptors"
QUALIFIERS = "mesh-qualifiers"
SUPPLEMENTARY = "mesh-supplementary"

_FAMILIES = {"D": DESCRIPTORS, "Q": QUALIFIERS, "C": SUPPLEMENTARY}
_NUMBER = r"(?:[0-9]{9}|[0-9]{6})"
_SHAPE = rf"D{_NUMBER}Q{_NUMBER}|[DQC]{_NUMBER}"
_BARE = re.compile(_SHAPE)
# What stands before the identifier in the addresses that systems write.
_ADDRESS = "|".join(
    (
        r"id\.nlm\.nih\.gov/mesh/(?:[0-9]{4}/)?",
        r"meshb(?:-prev)?\.nlm\.nih\.gov/(?:\#/)?record/ui\?ui=",
        r"(?:www\.)?ncbi\.nlm\.nih\.gov/mesh(?:/?\?term=|/)",
        r"(?:www\.)?nlm\.nih\.gov/cgi/mesh/[0-9]{4}/mb_cgi\?field=uid&term=",
        r"(?:identifiers\.org|bioregistry\.io|n2t\.net)/mesh[/:]",
        r"purl\.bioontology\.org/ontology/me?sh/",
        r"purl\.obolibrary\.org/obo/mesh_",
    )
)
_ADDRESS_WITHOUT_DOTS = _ADDRESS.replace(r"\.", r"\.?")
_SPELLED = re.compile(
    rf"(?:(?:https?://)?(?:{_ADDRESS_WITHOUT_DOTS})|mesh:)?({_SHAPE})(?:\.[a-z0-9-]+)?",
    re.IGNORECASE | re.ASCII,
)
_WORKING = re.compile(rf"((?:https?://)?(?:{_ADDRESS})|mesh:)(?:{_SHAPE})(\.[a-z0-9-]+|)", re.IGNORECASE)
_YEAR = re.compile(r"(?<=gov/mesh/)[0-9]{4}/")
# Half of a damaged pair (D03132Q000331) is not what was meant.
_WITHIN = re.compile(rf"(?!(?<=[0-9]{{3}})Q)({_SHAPE})(?![0-9]|Q[0-9])")


def parse_bare(value: str) -> Identifier | None:
    """The identifier, if the value is already in its one spelling."""
    return Identifier(NLM_MESH, value, _FAMILIES[value[0]]) if _BARE.fullmatch(value) else None


def parse(text: str) -> Identifier | None:
    """Reads a URI, or an identifier in lower case or with spaces."""
    text = "".join(text.upper().split())
    match = _SPELLED.fullmatch(text)
    # Only a URI has a file extension.
    if not match or (match.start(1) == 0 and match.end(1) < len(text)):
        return None
    return parse_bare(match[1])


def within(text: str) -> list[Identifier | None]:
    """Every well-formed identifier inside a damaged value."""
    return [parse_bare(value) for value in _WITHIN.findall(text.upper())]


def halves(identifier: Identifier) -> tuple[Identifier, Identifier] | None:
    """The descriptor and the qualifier of a pair, or None for any other identifier."""
    if identifier.family != DESCRIPTORS or "Q" not in identifier.value:
        return None
    descriptor, _, qualifier = identifier.value.partition("Q")
    return Identifier(NLM_MESH, descriptor, DESCRIPTORS), Identifier(NLM_MESH, "Q" + qualifier, QUALIFIERS)


def _respell(identifier: Identifier, text: str) -> str | None:
    if match := _WORKING.fullmatch(text):
        # The new record may not have existed in the year that the old URI names.
        return _YEAR.sub("", match[1]) + identifier.value + match[2]
    return None if "/" in text else identifier.value


# NLM writes no full stop in its own catalogue, and adds one to the strings that it distributes.
_VOCABULARY = Vocabulary(
    "mesh",
    "MeSH",
    NLM_MESH,
    (*_FAMILIES.values(),),
    ("mesh",),
    "2",
    has_topics_as_genres=True,
    ends_with_a_stop=False,
)
SCHEME = Scheme(
    name=NLM_MESH,
    title="MeSH",
    filed_under=frozenset({NLM_MESH}),
    vocabularies=(_VOCABULARY,),
    source="DNLM",
    prefixes=("D", "C", "Q"),
    claimed_by=re.compile(
        rf"\(dnlm\)|mesh:|.*(?:nlm\.?nih\.?gov/(?:mesh|record)|{_ADDRESS_WITHOUT_DOTS})",
    ),
    parse_bare=parse_bare,
    parse=parse,
    within=within,
    uri=lambda identifier: f"http://id.nlm.nih.gov/mesh/{identifier.value}",
    page=lambda identifier: f"https://id.nlm.nih.gov/mesh/{identifier.value}.html",
    respell=_respell,
)
