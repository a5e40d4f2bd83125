"""The parts of a Work that the resolver relies on. Every other field is allowed, and survives."""

from typing import Annotated, Any, Final, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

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
