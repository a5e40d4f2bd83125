"""Looking identifiers up, and resolving Works."""

import re
import uuid

from fastapi import APIRouter, HTTPException, Request
from msgspec import Raw, Struct

from resolver.api import shapes
from resolver.api.limits import Limits, parse_json, read_json, require_at_most
from resolver.api.replies import Json
from resolver.works.resolver import WorkResolver

_SURROGATE_ESCAPE = re.compile(rb"\\u(?=[dD][89a-fA-F])")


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
        response_model=shapes.Concepts,
        responses=shapes.problems(400, 413, 422, 503),
        openapi_extra=shapes.list_body("ids", "string", ["n81039926", "(DNLM)D006761"]),
    )
    async def look_up_concepts(request: Request) -> Json:
        """What the authority says about each identifier, in order."""
        ids = (await read_json(request, _Ids)).ids
        require_at_most(limits.batch, ids, "identifiers")
        return Json({"concepts": await engine.describe(ids)})

    @router.get(
        "/concepts/{id:path}",
        response_model=shapes.Concept,
        responses={404: {"model": shapes.Concept, "description": "Absent or malformed."}}
        | shapes.problems(503),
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
        response_model=shapes.Resolved,
        responses=shapes.problems(400, 413, 422, 503),
        openapi_extra=shapes.list_body("works", "object", []),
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
