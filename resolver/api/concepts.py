"""Looking identifiers up, and resolving Works."""

from fastapi import APIRouter, Request
from msgspec import Raw, Struct

from resolver.api import shapes
from resolver.api.limits import Limits, read_json, require_at_most
from resolver.api.replies import Json
from resolver.engine.engine import Engine


class _Ids(Struct):
    ids: list[str]


class _Works(Struct):
    works: list[Raw]
    """Unparsed, so that numbers and unknown fields come back exactly as they were sent."""


def concepts_router(engine: Engine, limits: Limits) -> APIRouter:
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
        sent = (await read_json(request, _Works)).works
        require_at_most(limits.batch, sent, "Works")
        outcomes = (await engine.resolve([bytes(work) for work in sent])).outcomes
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
                "findings": [Raw(finding) for outcome in outcomes for finding in outcome.findings],
            }
        )

    return router
