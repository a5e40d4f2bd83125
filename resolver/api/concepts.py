"""Looking identifiers up, and resolving Works."""

import re
import uuid
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Request
from msgspec import Raw, Struct
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from resolver.api.http import Json, Limits, parse_json, read_json, require_at_most
from resolver.works.resolver import WorkResolver

_SURROGATE_ESCAPE = re.compile(rb"\\u(?=[dD][89a-fA-F])")


class _Shape(BaseModel):
    # These only describe the bodies, for the OpenAPI document.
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


class _Ids(Struct):
    ids: list[str]


class _Works(Struct):
    works: list[Raw]
    """Unparsed, so that numbers and unknown fields come back exactly as they were sent."""


def _split_works(body: bytes) -> list[bytes]:
    """Each Work's own bytes. Half an emoji in a title spoils that Work, and not the batch."""
    try:
        return [bytes(work) for work in parse_json(body, _Works, "the body").works]
    except HTTPException as refusal:
        # The parser will not even pass over an unpaired surrogate, so they are hidden while it splits.
        # The mask starts with n, to be valid after a backslash too.
        mask = b"n" + uuid.uuid4().hex.encode()
        try:
            works = parse_json(_SURROGATE_ESCAPE.sub(mask, body), _Works, "the body").works
        except HTTPException:
            raise refusal from None
        return [bytes(work).replace(mask, b"\\u") for work in works]


def concepts_router(engine: WorkResolver, limits: Limits) -> APIRouter:
    router = APIRouter(tags=["Concepts"])

    @router.post(
        "/concepts/lookup",
        response_model=Concepts,
        responses=problems(400, 413, 422, 503),
        openapi_extra=list_body("ids", "string", ["n81039926", "(DNLM)D006761"]),
    )
    async def look_up_concepts(request: Request) -> Json:
        """What the authority says about each identifier, in order."""
        ids = (await read_json(request, _Ids)).ids
        require_at_most(limits.batch, ids, "identifiers")
        return Json({"concepts": await engine.describe(ids)})

    @router.get(
        "/concepts/{id:path}",
        response_model=Concept,
        responses={404: {"model": Concept, "description": "Absent or malformed."}} | problems(503),
    )
    async def look_up_concept(id: str, request: Request) -> Json:
        """What the authority says about an identifier in any spelling, such as a URI."""
        # MeSH's browser keeps the identifier in the query: https://meshb.nlm.nih.gov/record/ui?ui=D006761
        if id.endswith("/record/ui") and "ui" in request.query_params:
            id += "?ui=" + request.query_params["ui"]
        [concept] = await engine.describe([id])
        return Json(concept, 404 if concept["status"] in ("absent", "malformed") else 200)

    @router.post(
        "/resolve",
        response_model=Resolved,
        responses=problems(400, 413, 422, 503),
        openapi_extra=list_body("works", "object", []),
    )
    async def resolve_works(request: Request) -> Json:
        """Resolves a batch as the worker would. Every Work comes back under `works` or `rejected`."""
        sent = _split_works(await request.body())
        require_at_most(limits.batch, sent, "Works")
        outcomes = (await engine.resolve(sent)).outcomes
        rejected = [
            {
                "index": index,
                "work": outcome.work,
                "reason": outcome.rejection,
                "original": outcome.document.decode(),
            }
            for index, outcome in enumerate(outcomes)
            if outcome.rejection
        ]
        return Json(
            {
                "works": [Raw(outcome.document) for outcome in outcomes if not outcome.rejection],
                "rejected": rejected,
                "findings": [finding for outcome in outcomes for finding in outcome.findings],
            }
        )

    return router
