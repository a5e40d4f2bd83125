"""Turns one 1XX, 6XX or 7XX field into a contributor, a subject or a genre."""

from collections.abc import Sequence
from typing import Any, Final, NamedTuple

from msgspec.structs import replace

from resolver.marc.citations import Citation, citations_of, cites_another_file, place
from resolver.marc.fields import Field
from resolver.marc.headings import SHAPES, Part, label_of, parts_of, tidy, type_of, vocabulary_of
from transformers_contract import wellcome
from transformers_contract.schemes import LABEL_DERIVED, Form, label_derived_value, node_type

Node = dict[str, Any]

OTHER_SCHEME: Final = "marc-subfield-0"
"""The scheme, in `otherIdentifiers`, of a `$0` that is neither LC's nor MeSH's."""
FOREIGN: Final = "marcForeign"
"""Marks a heading that was formed for another authority file than LC's, or in another language."""

CONTRIBUTORS: Final = frozenset({"100", "110", "111", "700", "710", "711"})
SUBJECTS: Final = frozenset({"600", "610", "611", "630", "647", "648", "650", "651"})
GENRES: Final = frozenset({"655"})
_NOT_IN_A_LABEL: Final = "hj"
"""A Work has no place for a title's medium, and takes an attribution ("Follower of") for a role."""


class _Heading(NamedTuple):
    label: str
    parts: list[Part]
    value: str
    part_values: list[str]
    """These two are for a label-derived identifier."""
    whole: Citation | None
    by_part: dict[int, Citation]
    unplaced: list[Citation]
    others: list[Citation]


def contributor(field: Field, form: Form) -> Node | None:
    heading = _read(field, form)
    if heading is None:
        return None
    shape = SHAPES[field.tag]
    codes = shape.relators + ("j" if "j" in shape.codes else "")
    roles = (tidy(role).rstrip(",.") for role in field.values(codes))
    return {
        "id": {"type": "Unidentifiable"},
        "agent": _concept(heading, 0, heading.whole, heading.others) | _provenance(field, heading),
        "roles": [{"label": role} for role in roles if role],
        "primary": field.tag.startswith("1"),
    }


def subject(field: Field, form: Form) -> Node | None:
    heading = _read(field, form)
    if heading is None:
        return None
    parts = heading.parts
    if len(parts) == 1:
        # Downstream, a subject is simple only if its concept's `id` equals its own.
        concepts = [_concept(heading, 0, heading.whole, heading.others)]
    else:
        concepts = [_concept(heading, at, heading.by_part.get(at)) for at in range(len(parts))]
    return {
        "id": _id(heading.value, parts[0].type, heading.whole, heading.others),
        "label": heading.label,
        "type": "Subject",
        "concepts": concepts,
        **_provenance(field, heading),
    }


def genre(field: Field, form: Form) -> Node | None:
    heading = _read(field, form)
    if heading is None:
        return None
    # A genre has no `id`: its first concept carries the field's.
    concepts = [_concept(heading, 0, heading.whole or heading.by_part.get(0), heading.others)]
    concepts += (_concept(heading, at, heading.by_part.get(at)) for at in range(1, len(heading.parts)))
    return {"label": heading.label, "concepts": concepts, **_provenance(field, heading)}


def _read(field: Field, form: Form) -> _Heading | None:
    parts, citations = parts_of(field, _NOT_IN_A_LABEL), citations_of(field)
    if not parts:
        if not any(each.scheme for each in citations):
            return None
        parts = [Part("", type_of(field), (0,))]  # There is no heading, but there is still a `$0` to check.
    elif field.tag in CONTRIBUTORS:
        parts[0] = replace(parts[0], type=type_of(field))
    others = [each for each in citations if not each.scheme]
    label = label_of(parts)
    values = wellcome.values_of(field, parts) if form == "wellcome" else None
    value, part_values = values or (label_derived_value(label), [label_derived_value(p.label) for p in parts])
    return _Heading(label, parts, value, part_values, *place(citations, parts, field), others)


def _provenance(field: Field, heading: _Heading) -> Node:
    """The tag and vocabulary, and a copy of the heading for each unplaced `$0`, so that it is checked too."""
    provenance: Node = {"marcTag": field.tag, "marcVocabulary": vocabulary_of(field)}
    if cites_another_file(field):
        provenance[FOREIGN] = True
    if heading.unplaced:
        copy: Node = {"label": heading.label}
        if len(heading.parts) > 1:
            copy["concepts"] = [{"label": part.label, "type": node_type(part.type)} for part in heading.parts]
        provenance["marcUnplaced"] = [
            {"id": _id(heading.value, heading.parts[0].type, each), **copy} for each in heading.unplaced
        ]
    return provenance


def _concept(heading: _Heading, at: int, citation: Citation | None, others: Sequence[Citation] = ()) -> Node:
    part = heading.parts[at]
    identity = _id(heading.part_values[at], part.type, citation, others)
    return {"id": identity, "label": part.label, "type": node_type(part.type)}


def _id(derived: str, ontology_type: str, citation: Citation | None, others: Sequence[Citation] = ()) -> Node:
    if citation and citation.scheme:
        scheme, value = citation.scheme, citation.value
    else:
        scheme, value = LABEL_DERIVED, derived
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
