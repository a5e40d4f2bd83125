"""The parts of a Work that the resolver relies on, and the check that a transformer's own tests call.

Every other field is allowed, and survives.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from transformers_contract.errors import BrokenContract
from transformers_contract.schemes import (
    AUTHORITY_SCHEMES,
    CONCEPT_TYPES,
    LABEL_DERIVED,
    LC,
    LC_CAPITALS,
    Form,
    label_derived_value,
    require_form,
)

Text = Annotated[str, Field(min_length=1)]

_WITH_DATA: Final = ("Visible", "Invisible")


def _required_when(types: tuple[str, ...], field: str) -> dict[str, Any]:
    """A model validator's rule, said again for the JSON Schema."""
    return {
        "if": {"properties": {"type": {"enum": list(types)}}, "required": ["type"]},
        "then": {"properties": {field: {"type": "object"}}, "required": [field]},
    }


class Model(BaseModel):
    model_config = ConfigDict(
        extra="allow", strict=True, alias_generator=to_camel, use_attribute_docstrings=True
    )

    def to_dict(self) -> dict[str, Any]:
        """The JSON that it was read from: unknown fields stay, and no default is added."""
        return self.model_dump(by_alias=True, exclude_unset=True)


class IdentifierType(Model):
    id: Text
    """The scheme. Write `lc` for any Library of Congress identifier, and leave the rest to the resolver."""


class SourceIdentifier(Model):
    identifier_type: IdentifierType
    ontology_type: Text
    value: Text


class Identity(Model):
    """A node's `id`."""

    model_config = ConfigDict(json_schema_extra=_required_when(("Identifiable",), "sourceIdentifier"))

    type: str | None = None
    source_identifier: SourceIdentifier | None = None
    other_identifiers: list[SourceIdentifier] = []
    canonical_id: str | None = None
    """Absent or null until the minter has run."""

    @model_validator(mode="after")
    def _identifiable_has_an_identifier(self) -> Self:
        if self.type == "Identifiable" and self.source_identifier is None:
            raise ValueError("an Identifiable id needs a sourceIdentifier")
        return self


class Concept(Model):
    """A topic, a person, a place or anything else that a heading names."""

    id: Identity | None = None
    label: str
    type: str | None = None


class Subject(Concept):
    concepts: list[Concept] = []


class Genre(Model):
    label: str
    concepts: list[Concept] = []


class Contributor(Model):
    agent: Concept


class ProductionEvent(Model):
    places: list[Concept] = []
    agents: list[Concept] = []
    dates: list[Concept] = []


class WorkData(Model):
    subjects: list[Subject] = []
    genres: list[Genre] = []
    contributors: list[Contributor] = []
    production: list[ProductionEvent] = []


class InnerWork(Model):
    work_data: WorkData


class WorkState(Model):
    source_identifier: SourceIdentifier
    canonical_id: str | None = None
    """Absent or null until the minter has run."""
    internal_work_stubs: list[InnerWork] = []


class Work(Model):
    """A catalogue record as a transformer emits it."""

    model_config = ConfigDict(json_schema_extra=_required_when(_WITH_DATA, "data"))

    type: Literal["Visible", "Invisible", "Deleted", "Redirected"]
    state: WorkState
    data: WorkData | None = None

    @model_validator(mode="after")
    def _has_data_unless_gone(self) -> Self:
        if self.type in _WITH_DATA and self.data is None:
            raise ValueError(f"a Work of the type {self.type} needs data")
        return self


def work_schema() -> dict[str, Any]:
    """The JSON Schema of a Work, for transformers in other languages."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Work.model_json_schema()}


def check_work(document: Mapping[str, Any] | str | bytes, *, label_derived: Form = "label") -> Work:
    """Raises BrokenContract, with every problem and its place, unless the resolver can rely on the Work.

    A misspelt or wrong identifier is no breach: that is the catalogue's fault, and the resolver reports it.
    """
    require_form(label_derived)
    try:
        tree = dict(document) if isinstance(document, Mapping) else json.loads(document)
    except (ValueError, RecursionError) as error:
        raise BrokenContract([f"/: not JSON: {error}"]) from None
    problems = [problem for path, node in _objects(tree) for problem in _problems(path, node, label_derived)]
    try:
        work = Work.model_validate(tree)
    except ValidationError as error:
        raise BrokenContract(list(dict.fromkeys([*_explained("", error), *problems]))) from None
    if problems:
        raise BrokenContract(problems)
    return work


def _objects(value: Any, path: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Like the resolver and the minter, the check looks at every depth."""
    if isinstance(value, dict):
        yield path, value
        for key, child in value.items():
            yield from _objects(child, f"{path}/{key}")
    elif isinstance(value, list):
        for index, child in enumerate(value):
            yield from _objects(child, f"{path}/{index}")


def _problems(path: str, node: dict[str, Any], form: Form) -> Iterator[str]:
    if node.get("canonicalId") is not None:
        yield f"{path}/canonicalId: is for the minter to set; the resolver only audits what has one"
    identity = node.get("id")
    if not isinstance(identity, dict) or identity.get("sourceIdentifier") is None:
        return
    place = f"{path}/id/sourceIdentifier"
    try:
        identifier = SourceIdentifier.model_validate(identity["sourceIdentifier"])
    except ValidationError as error:
        yield from _explained(place, error)
        return
    scheme, label = identifier.identifier_type.id, node.get("label")
    scheme = LC if scheme == LC_CAPITALS else scheme
    if scheme in AUTHORITY_SCHEMES and identifier.ontology_type not in CONCEPT_TYPES:
        yield f"{place}/ontologyType: should be one of {', '.join(CONCEPT_TYPES)}"
    if scheme not in AUTHORITY_SCHEMES and (meant := _respelled(scheme)) in AUTHORITY_SCHEMES:
        yield f"{place}/identifierType/id: should be {meant!r}; under {scheme!r} it would pass unchecked"
    if scheme == LABEL_DERIVED and form == "wellcome":
        # Such a value is made from subfields that the Work does not hold.
        if identifier.value != (folded := label_derived_value(identifier.value + ".")):
            yield f"{place}/value: should be {folded!r}, in lower case and ASCII"
    elif scheme == LABEL_DERIVED and isinstance(label, str):
        derived = label_derived_value(label)
        # Wellcome's EBSCO transformer keeps a place's full stop, and nothing in the resolver minds.
        if identifier.value not in (derived, label_derived_value(label + ".")):
            yield f"{place}/value: should be {derived!r}, which the label gives"


def _respelled(scheme: str) -> str:
    name = scheme.strip().lower().replace("_", "-")
    return {"lcsh": "lc", "lcnaf": "lc", "lcgft": "lc", "loc": "lc", "mesh": "nlm-mesh"}.get(name, name)


def _explained(path: str, error: ValidationError) -> Iterator[str]:
    for each in error.errors():
        place = path + "".join(f"/{step}" for step in each["loc"])
        yield f"{place or '/'}: {each['msg'].removeprefix('Value error, ')}"
