"""The registry over HTTP. A GUID travels in the query or the body, as no path can hold every string."""

from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Annotated, Any, Final

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel, ConfigDict

from resolver.api.http import Access, Json
from resolver.registry import (
    IdentifierNotUnique,
    InvalidRequest,
    NotFound,
    NotNewestRevision,
    Registry,
    RegistryError,
    RegistryUnavailable,
    ValidationFailed,
)

_STATUSES: Final = {
    InvalidRequest: 400,
    NotFound: 404,
    IdentifierNotUnique: 409,
    NotNewestRevision: 409,
    ValidationFailed: 409,
    RegistryUnavailable: 503,
}


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class NewConcept(_Body):
    guid: str
    scope: str
    label: str
    type: str | None = None
    variants: list[str] = []


class NewRevision(_Body):
    guid: str
    obsoletes: str
    label: str | None = None
    type: str | None = None
    variants: list[str] | None = None


class NewOverride(_Body):
    scheme: str
    value: str
    action: str
    use: str | None = None
    label: str | None = None
    work: str | None = None


class _Route(APIRoute):
    """Gives every refusal one shape, with the error's name."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def answer(request: Request) -> Response:
            try:
                return await handle(request)
            except RequestValidationError as error:
                # FastAPI's own reply repeats the input, and fails on one that JSON cannot hold.
                faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
                return _refusal(InvalidRequest("; ".join(faults)))
            except RegistryError as error:
                return _refusal(error)

        return answer


def _refusal(error: RegistryError) -> Json:
    detail = error.args[0].encode(errors="backslashreplace").decode()
    return Json({"error": type(error).__name__, "detail": detail}, _STATUSES[type(error)])


def registry_router(registry: Path, token: str | None) -> APIRouter:
    """With no token, the registry is read-only."""
    router = APIRouter(prefix="/registry", tags=["Registry"])
    router.include_router(_reads(Registry(registry)))
    guard = Access([token]).by_header() if token else [Depends(_refuse)]
    router.include_router(_writes(registry), dependencies=guard)
    return router


def _refuse() -> None:
    raise HTTPException(403, "the registry is read-only, because the server was started with no token")


def _reads(registry: Registry) -> APIRouter:
    router = APIRouter(route_class=_Route)

    @router.get("/entry")
    def read(guid: str | None = None, local_id: Annotated[str | None, Query(alias="localId")] = None) -> Json:
        """A revision, by its GUID or by its LocalID."""
        if guid is not None and local_id is None:
            return Json(registry.read(guid))
        if local_id is not None and guid is None:
            return Json(registry.read_local(local_id))
        raise InvalidRequest("give either guid or localId")

    @router.get("/history")
    def history(guid: str) -> Json:
        return Json({"entries": registry.history(guid)})

    @router.get("/search")
    def search(
        q: str = "", scope: str | None = None, limit: Annotated[int, Query(ge=1, le=1000)] = 100
    ) -> Json:
        return Json({"entries": registry.search(q, scope=scope, limit=limit)})

    @router.get("/overrides")
    def overrides(withdrawn: bool = False) -> Json:
        return Json({"overrides": registry.overrides(withdrawn=withdrawn)})

    @router.get("/scopes/check")
    def check() -> Json:
        """The IDs that no longer match their scope."""
        return Json({"stale": registry.check()})

    return router


def _writes(path: Path) -> APIRouter:
    router = APIRouter(route_class=_Route)

    def signed(who: Annotated[str, Query(description="Who the change is put down to.")] = "") -> Registry:
        return Registry(path, who.strip() or "http")

    Signed = Annotated[Registry, Depends(signed)]

    @router.post("/entry", status_code=201)
    def create(body: NewConcept, registry: Signed) -> Json:
        return Json(registry.create(**dict(body)), 201)

    @router.put("/entry")
    def update(body: NewRevision, registry: Signed) -> Json:
        return Json(registry.update(**dict(body)))

    @router.delete("/entry")
    def delete(guid: str, registry: Signed) -> Json:
        return Json(registry.delete(guid))

    @router.post("/overrides", status_code=201)
    def override(body: NewOverride, registry: Signed) -> Json:
        return Json(registry.override(**dict(body)), 201)

    @router.delete("/overrides/{override_id}")
    def withdraw(override_id: int, registry: Signed) -> Json:
        return Json(registry.withdraw(override_id))

    @router.post("/scopes/fix")
    def fix(registry: Signed) -> Json:
        """Obsoletes each stale ID by the right one."""
        return Json({"fixed": registry.check(fix=True)})

    return router
