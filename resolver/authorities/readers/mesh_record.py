"""What a MeSH record says, in whichever of NLM's formats it came."""

from collections.abc import Iterable
from typing import Final

from resolver.authorities.readers.entries import RecordOrSkip, clean, other_labels, unreadable
from resolver.authorities.record import Authority
from resolver.identifiers import mesh
from transformers_contract.schemes import NLM_MESH

# The official types are named as in MeSH RDF. The other formats number them.
_CLASSES: Final = {
    "D": ("TopicalDescriptor", "PublicationType", "CheckTag", "GeographicalDescriptor"),
    "C": ("SCR_Chemical", "SCR_Protocol", "SCR_Disease", "SCR_Organism", "SCR_Population", "SCR_Anatomy"),
}
_KINDS: Final = {"PublicationType": "genre", "GeographicalDescriptor": "geographic"}


def class_name(value: str, number: str) -> str | None:
    if value.startswith("Q"):
        return "Qualifier"
    return {str(each): name for each, name in enumerate(_CLASSES.get(value[:1], ()), 1)}.get(number)


def entry_of(
    place: str,
    value: str,
    label: str,
    official_type: str | None,
    terms: Iterable[str],
    qualifiers: Iterable[str] | None,
    deprecated: bool = False,
) -> RecordOrSkip:
    identifier = mesh.parse_bare(value)
    if identifier is None:
        return unreadable(place, "has no MeSH identifier")
    if not (label := clean(label)):
        return unreadable(place, "has no name", identifier)
    is_descriptor = identifier.family == mesh.DESCRIPTORS
    return Authority(
        NLM_MESH,
        value,
        label,
        kind=_KINDS.get(official_type or "", "topic"),
        official_types=(official_type,) if official_type else (),
        usage="subdivision" if identifier.family == mesh.QUALIFIERS else "heading",
        variants=other_labels(label, terms),
        qualifiers=tuple(sorted(set(qualifiers))) if is_descriptor and qualifiers is not None else None,
        deprecated=deprecated,
    )


def barred_pair(place: str, pair: str, label: str, instead: str) -> RecordOrSkip:
    """A pair that NLM bars and points elsewhere: D000005Q000293, Abdomen--injuries, is D000007."""
    if not (mesh.parse_bare(pair) and "Q" in pair[1:] and mesh.parse_bare(instead)):
        return unreadable(place, "has an entry combination with no identifiers")
    return Authority(NLM_MESH, pair, clean(label), kind="compound", deprecated=True, replaced_by=(instead,))
