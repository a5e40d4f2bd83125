"""Turns one 1XX, 6XX or 7XX field into a contributor, a subject or a genre."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, Final, NamedTuple

from pymarc import Field

from transformers_contract.label_derived import label_derived_value
from transformers_contract.marc.citations import Citation, citations_of, thesaurus_of
from transformers_contract.schemes import LABEL_DERIVED, node_type

Node = dict[str, Any]

OTHER_SCHEME: Final = "marc-subfield-0"
"""The scheme, in `otherIdentifiers`, of a `$0` that is neither LC's nor MeSH's."""
SEPARATOR: Final = " - "


class _Kind(NamedTuple):
    type: str
    codes: str
    """The subfields that make up the main heading, as they would in an authority record."""
    roles: str = ""


_NAMES: Final = {
    "00": _Kind("Person", "abcdfgklmnopqrst", roles="ej"),
    "10": _Kind("Organisation", "abcdfgklmnopqrst", roles="e"),
    "11": _Kind("Meeting", "abcdefgklnpqst", roles="j"),
}
CONTRIBUTORS: Final = {block + ending: kind for block in "17" for ending, kind in _NAMES.items()}
SUBJECTS: Final = {
    **{"6" + ending: kind for ending, kind in _NAMES.items()},
    "630": _Kind("Concept", "adfgklmnoprst"),
    "647": _Kind("Concept", "acdg"),
    "648": _Kind("Period", "a"),
    "650": _Kind("Concept", "abcdg"),
    "651": _Kind("Place", "abg"),
}
GENRES: Final = {"655": _Kind("Genre", "a")}
_SUBDIVISIONS: Final = {"v": "Concept", "x": "Concept", "y": "Period", "z": "Place"}


class _Part(NamedTuple):
    label: str
    type: str
    position: int
    """The index of its first subfield."""


class _Heading(NamedTuple):
    label: str
    parts: list[_Part]
    whole: Citation | None
    by_part: dict[int, Citation]
    unplaced: list[Citation]
    """LC and MeSH identifiers of which the field does not say what they identify."""
    others: list[Citation]


def contributor(field: Field) -> Node | None:
    kind = CONTRIBUTORS[field.tag]
    if kind.type == "Person" and field.get("t"):
        kind = kind._replace(type="Agent")  # A name with a title is no longer a person.
    heading = _read(field, kind)
    if heading is None:
        return None
    roles = (_tidy(role).rstrip(",.") for role in field.get_subfields(*kind.roles))
    return {
        "id": {"type": "Unidentifiable"},
        "agent": _concept(heading.parts[0], heading.whole, heading.others) | _provenance(field, heading),
        "roles": [{"label": role} for role in roles if role],
        "primary": field.tag.startswith("1"),
    }


def subject(field: Field) -> Node | None:
    heading = _read(field, SUBJECTS[field.tag])
    if heading is None:
        return None
    parts = heading.parts
    cited = {0: heading.whole} if len(parts) == 1 else heading.by_part
    return {
        "id": _id(heading.label, parts[0].type, heading.whole, heading.others),
        "label": heading.label,
        "type": "Subject",
        "concepts": [_concept(part, cited.get(index)) for index, part in enumerate(parts)],
        **_provenance(field, heading),
    }


def genre(field: Field) -> Node | None:
    heading = _read(field, GENRES[field.tag])
    if heading is None:
        return None
    # A genre has no `id`: its first concept carries the field's.
    concepts = [_concept(heading.parts[0], heading.whole or heading.by_part.get(0), heading.others)]
    concepts += (_concept(part, heading.by_part.get(at)) for at, part in enumerate(heading.parts) if at)
    return {"label": heading.label, "concepts": concepts, **_provenance(field, heading)}


def _read(field: Field, kind: _Kind) -> _Heading | None:
    parts = _parts(field, kind)
    citations = citations_of(field)
    ours = [each for each in citations if each.scheme]
    if not parts:
        if not ours:
            return None
        parts = [_Part("", kind.type, 0)]  # There is no heading, but there is still a `$0` to check.

    distinct: dict[str, Citation] = {}
    for citation in ours:
        distinct.setdefault(citation.identity, citation)
    whole, by_part = None, {}
    if len(distinct) > 1 and len(parts) > 1:
        by_part = _by_part(ours, parts)
    if not by_part:
        whole = _sole(list(distinct.values()), thesaurus_of(field))
    placed = {each.identity for each in (whole, *by_part.values()) if each}
    unplaced = [each for identity, each in distinct.items() if identity not in placed]
    others = [each for each in citations if not each.scheme]
    return _Heading(SEPARATOR.join(part.label for part in parts), parts, whole, by_part, unplaced, others)


def _parts(field: Field, kind: _Kind) -> list[_Part]:
    """The main heading, then its subdivisions. On a 7XX, `$x` is an ISSN and not a subdivision."""
    main: list[_Part] = []
    subdivisions = []
    is_name = bool(kind.roles)
    for position, (code, value) in enumerate(field.subfields):
        text = _tidy(value)
        if not text or len(code) != 1:
            continue
        if code in kind.codes:
            # Some suppliers repeat a topic's `$a`, and each is then a concept.
            if main and (is_name or code != "a"):
                main[-1] = main[-1]._replace(label=f"{main[-1].label} {text}")
            else:
                main.append(_Part(text, kind.type, position))
        elif code in _SUBDIVISIONS and field.tag.startswith("6"):
            subdivisions.append(_Part(_without_full_stop(text), _SUBDIVISIONS[code], position))
    # A name keeps its full stop, which often ends an initial.
    labels = (part.label if is_name else _without_full_stop(part.label) for part in main)
    main = [part._replace(label=label.rstrip(" ,;")) for part, label in zip(main, labels, strict=True)]
    return main + subdivisions


def _sole(citations: list[Citation], thesaurus: str) -> Citation | None:
    """The heading's identifier, if only one is well formed, or only one is from the field's thesaurus."""
    well_formed = [each for each in citations if each.well_formed]
    for candidates in (citations, well_formed, [each for each in well_formed if each.scheme == thesaurus]):
        if len(candidates) == 1:
            return candidates[0]
    return None


def _by_part(citations: list[Citation], parts: list[_Part]) -> dict[int, Citation]:
    """A `$0` identifies the part before it, if that part and it are all that follow the previous `$0`.

    In `$aPresidents$zUnited States$0…$vCorrespondence$0…` the first could identify one part or both.
    """
    starts = sorted((part.position, index) for index, part in enumerate(parts))
    following: dict[int, dict[str, Citation]] = {}
    for citation in citations:
        count = sum(position < citation.position for position, _ in starts)
        following.setdefault(count, {}).setdefault(citation.identity, citation)
    if 0 in following:
        return {}  # This field puts an identifier before what it identifies.
    places = Counter(identity for group in following.values() for identity in group)
    return {
        starts[count - 1][1]: citation
        for count, group in following.items()
        for identity, citation in group.items()
        if len(group) == places[identity] == 1 and (count == 1 or count - 1 in following)
    }


def _provenance(field: Field, heading: _Heading) -> Node:
    """The tag, and a copy of the heading for each unplaced `$0`, so that the resolver checks it too."""
    provenance: Node = {"marcTag": field.tag}
    if heading.unplaced:
        copy: Node = {"label": heading.label}
        if len(heading.parts) > 1:
            copy["concepts"] = [{"label": part.label, "type": node_type(part.type)} for part in heading.parts]
        provenance["marcUnplaced"] = [
            {"id": _id(heading.label, heading.parts[0].type, each), **copy} for each in heading.unplaced
        ]
    return provenance


def _concept(part: _Part, citation: Citation | None, others: Sequence[Citation] = ()) -> Node:
    identity = _id(part.label, part.type, citation, others)
    return {"id": identity, "label": part.label, "type": node_type(part.type)}


def _id(label: str, ontology_type: str, citation: Citation | None, others: Sequence[Citation] = ()) -> Node:
    if citation and citation.scheme:
        scheme, value = citation.scheme, citation.value
    else:
        scheme, value = LABEL_DERIVED, label_derived_value(label)
    if not value:
        return {"type": "Unidentifiable"}
    return {
        "sourceIdentifier": source_identifier(scheme, ontology_type, value),
        "otherIdentifiers": [source_identifier(OTHER_SCHEME, ontology_type, each.value) for each in others],
        "type": "Identifiable",
        "identifiedType": "Identified",
    }


def source_identifier(scheme: str, ontology_type: str, value: str) -> Node:
    return {"identifierType": {"id": scheme}, "ontologyType": ontology_type, "value": value}


def _tidy(text: str) -> str:
    """MARC-8 and UTF-8 copies of a record compose their accents differently."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _without_full_stop(text: str) -> str:
    return text if text.endswith("..") else text.removesuffix(".").rstrip()
