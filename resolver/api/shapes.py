"""The bodies of the Concepts API, as its OpenAPI document describes them."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel


class _Shape(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel)


class Component(_Shape):
    id: str | None
    scheme: str | None
    label: str | None
    type: str | None


class Concept(_Shape):
    id: str = Field(description="In its one spelling, unless it is malformed.", examples=["n81039926"])
    scheme: str | None = Field(examples=["lc-names"])
    status: Literal["current", "deprecated", "absent", "unchecked", "malformed"] = Field(
        description="`unchecked` means that the store does not hold the identifier's vocabulary in full."
    )
    label: str | None = Field(examples=["Glasgow (Scotland)"])
    type: str | None = Field(examples=["Place"])
    official_types: list[str] = Field(description="The authority's own words for the type.")
    variants: list[str]
    components: list[Component]
    replaced_by: list[str]


class Concepts(_Shape):
    concepts: list[Concept] = Field(description="One for each identifier, in order.")


class Rejection(_Shape):
    index: int = Field(description="Its place in the request, from 0.")
    work: str | None
    reason: str
    original: str = Field(description="Its JSON, as it was sent.")


class Resolved(_Shape):
    works: list[dict[str, Any]] = Field(description="The Works that were not rejected, in order.")
    rejected: list[Rejection]
    findings: list[dict[str, Any]]


class Problem(_Shape):
    detail: str


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    meanings = {
        400: "The body is not JSON.",
        413: "The body or the batch is over the limit.",
        422: "The request has the wrong shape.",
        503: "The store is unavailable. Try again.",
    }
    return {status: {"model": Problem, "description": meanings[status]} for status in statuses}


def list_body(name: str, item_type: str, example: list[Any]) -> dict[str, Any]:
    """Describes a body that is one named list, for a route that parses it by itself."""
    items = {"type": "array", "items": {"type": item_type}}
    schema = {"type": "object", "required": [name], "properties": {name: items}}
    content = {"application/json": {"schema": schema, "example": {name: example}}}
    return {"requestBody": {"required": True, "content": content}}
