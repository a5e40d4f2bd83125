"""The Reconciliation Service API 0.2, through which OpenRefine matches a column of headings."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import parse_qs, urlencode

import jinja2
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi import Query as Parameter
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from resolver.api.access import Access
from resolver.api.candidates import Candidate, Matcher, Query, entity_id
from resolver.api.limits import parse_json, require_at_most
from resolver.api.replies import Json
from resolver.authorities.record import Authority
from resolver.engine.describe import describe
from resolver.engine.lookups import on_one_generation
from resolver.report.links import authority_page
from resolver.report.wording import SCHEME_TITLES
from resolver.rules.policy import Policy
from resolver.stores.protocol import Store
from transformers_contract.schemes import CONCEPT_TYPES

PATH = "/reconcile"
MOST_QUERIES = 200
SUGGESTIONS = 10

_Cursor = Annotated[int, Parameter(ge=0, le=1000)]
_PROPERTIES = {"scheme": "Scheme", "usage": "Usage (heading or subdivision)"}
_PREVIEW = jinja2.Template((Path(__file__).parent / "preview.html").read_text("utf-8"), autoescape=True)
_PREVIEW_HEADERS = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}


class ReconcileCors:
    """The specification wants CORS on all its routes. No other route is opened to other sites."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._open = CORSMiddleware(app, ["*"], allow_methods=["GET", "POST"], allow_headers=["*"])

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_ours = scope.get("path", "").startswith(PATH)
        await (self._open if is_ours else self._app)(scope, receive, send)


def reconcile_router(store: Store, policy: Policy, access: Access) -> APIRouter:
    router = APIRouter(prefix=PATH, tags=["Reconciliation"])
    guarded = access.by_header_or_query()

    async def answer(queries: bytes) -> Json:
        batch: dict[str, Query] = parse_json(queries, dict[str, Query], "queries")
        require_at_most(MOST_QUERIES, batch, "queries")
        results = await on_one_generation(
            store, lambda held: Matcher(held, policy).reconcile([*batch.values()])
        )
        return Json(
            {
                name: {"result": [_candidate(each, policy) for each in candidates]}
                for name, candidates in zip(batch, results, strict=True)
            }
        )

    @router.get("")
    async def manifest_or_queries(request: Request, queries: str | None = None, token: str = "") -> Json:
        """The service manifest, which needs no token. With `queries`, their candidates."""
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        given = bearer if scheme.lower() == "bearer" else token
        if given or queries is not None:
            access.check(given)
        if queries is not None:
            return await answer(queries.encode())
        return Json(_manifest(str(request.base_url).rstrip("/"), access, token))

    @router.post("", dependencies=guarded)
    async def reconcile(request: Request) -> Json:
        """Candidates for the batch in the form field `queries`."""
        # As Latin-1, each byte passes through to the JSON parser, which checks the UTF-8.
        fields = (await request.body()).decode("latin-1").split("&")
        given = next((field for field in fields if field.startswith("queries=")), "")
        if not (form := parse_qs(given, encoding="latin-1")):
            raise HTTPException(400, "send the batch as the URL-encoded form field `queries`")
        return await answer(form["queries"][0].encode("latin-1"))

    @router.get("/suggest/entity", dependencies=guarded)
    async def suggest_entities(prefix: str = "", cursor: _Cursor = 0) -> Json:
        """Completes a label, or reads an identifier."""
        most = cursor + SUGGESTIONS
        records = await on_one_generation(store, lambda held: Matcher(held, policy).complete(prefix, most))
        found = [_entity(each, policy) | {"notable": _types(each, policy)} for each in records[cursor:]]
        return Json({"result": found})

    @router.get("/suggest/type", dependencies=guarded)
    async def suggest_types(prefix: str = "", cursor: _Cursor = 0) -> Json:
        local = sorted((await store.current()).holdings.local_schemes)
        types = SCHEME_TITLES | {name: name for name in (*CONCEPT_TYPES, *local)}
        return Json({"result": _named(types, prefix)[cursor:]})

    @router.get("/suggest/property", dependencies=guarded)
    async def suggest_properties(prefix: str = "", cursor: _Cursor = 0) -> Json:
        return Json({"result": _named(_PROPERTIES, prefix)[cursor:]})

    @router.get("/preview", dependencies=guarded, response_class=HTMLResponse)
    async def preview(id: str) -> Response:
        """A small page about a record."""
        [concept] = await describe(store, policy, [id])
        page = _PREVIEW.render(concept=concept, link=authority_page(concept["id"]))
        return HTMLResponse(
            page, 200 if concept["status"] in ("current", "deprecated") else 404, _PREVIEW_HEADERS
        )

    @router.get("/view", dependencies=guarded, response_class=HTMLResponse)
    async def view(id: str) -> Response:
        """Redirects to the authority's own page, where there is one."""
        link = authority_page(id)
        return RedirectResponse(link) if link else await preview(id)

    return router


def _manifest(origin: str, access: Access, token: str) -> dict[str, Any]:
    # A client that put the token in the service's URL gets it back in the others.
    secret = urlencode({"token": token}) if token and not access.is_open else ""
    entity = "?id={{id}}" + (secret and "&" + secret)
    manifest = {
        "versions": ["0.2"],
        "name": "Library of Congress and MeSH authorities",
        "identifierSpace": f"{origin}/concepts/",
        "schemaSpace": "http://www.w3.org/2004/02/skos/core#Concept",
        "documentation": f"{origin}/docs",
        "defaultTypes": _named(SCHEME_TITLES | {name: name for name in CONCEPT_TYPES}),
        "batchSize": MOST_QUERIES,
        "view": {"url": f"{origin}{PATH}/view{entity}"},
        "preview": {"url": f"{origin}{PATH}/preview{entity}", "width": 400, "height": 140},
        "suggest": {
            kind: {"service_url": origin + PATH, "service_path": f"/suggest/{kind}{secret and '?' + secret}"}
            for kind in ("entity", "type", "property")
        },
    }
    if not access.is_open:
        manifest["authentication"] = {"type": "apiKey", "name": "token", "in": "query"}
    return manifest


def _named(names: dict[str, str], prefix: str = "") -> list[dict[str, str]]:
    start = prefix.strip().casefold()
    return [
        {"id": id, "name": name}
        for id, name in names.items()
        if id.casefold().startswith(start) or name.casefold().startswith(start)
    ]


def _types(record: Authority, policy: Policy) -> list[dict[str, str]]:
    names = filter(None, (policy.type_of(record), policy.scheme_of(record.identifier)))
    return _named({name: SCHEME_TITLES.get(name, name) for name in names})


def _entity(record: Authority, policy: Policy) -> dict[str, Any]:
    facts = [each["name"] for each in _types(record, policy)]
    facts += ["subdivision"] * (record.usage == "subdivision") + ["deprecated"] * record.deprecated
    return {"id": entity_id(record), "name": record.label, "description": ", ".join([*facts, record.id])}


def _candidate(candidate: Candidate, policy: Policy) -> dict[str, Any]:
    record, score, match = candidate
    return _entity(record, policy) | {"type": _types(record, policy), "score": score, "match": match}
