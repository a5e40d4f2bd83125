"""The cataloguer's live page, and the findings behind it."""

import asyncio
import io
import tempfile
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Annotated

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import HTMLResponse, StreamingResponse

from resolver.api.access import Access
from resolver.api.feed import Feed
from resolver.api.replies import Json
from resolver.report.index.protocol import DEEPEST, Filter, FindingsIndex
from resolver.report.page import chart_cells, render_page
from resolver.report.ranking import Ranking
from resolver.report.todo_csv import ENCODING, TodoWriter
from resolver.report.wording import Section


async def _filter(
    section: Section = Section.MEND,
    code: str | None = None,
    scheme: str | None = None,
    source: str | None = None,
    search: Annotated[str, Query(max_length=200)] = "",
) -> Filter:
    return Filter(section, code, scheme, source, search)


_Filter = Annotated[Filter, Depends(_filter)]


def dashboard_router(index: FindingsIndex | None, feed: Feed | None, access: Access) -> APIRouter:
    router = APIRouter(tags=["Findings"])
    page = render_page({"deepest": DEEPEST}, live=True)

    def required() -> FindingsIndex:
        if index is None:
            raise HTTPException(
                404, "No findings are kept here. Start `resolver serve` with --brokers or --findings."
            )
        return index

    @router.get("/", include_in_schema=False)
    async def show_page() -> HTMLResponse:
        """It holds no data, so it needs no token."""
        return HTMLResponse(page)

    @router.get("/findings", dependencies=access.by_header(), include_in_schema=False)
    async def view(
        chosen: _Filter,
        offset: Annotated[int, Query(ge=0, lt=DEEPEST)] = 0,
        limit: Annotated[int, Query(ge=1, le=200)] = 50,
    ) -> Json:
        findings = required()
        total, tasks = await findings.tasks(chosen, offset, limit)
        return Json(
            {
                "total": total,
                "tasks": tasks,
                "cells": chart_cells(await findings.tallies()),
                "timeline": await findings.timeline(chosen),
                "problem": feed and feed.problem,
            }
        )

    @router.get("/findings.csv", dependencies=access.by_header(), response_class=StreamingResponse)
    async def export_the_list(chosen: _Filter) -> StreamingResponse:
        """The to-do list, whole or filtered, for Excel."""
        with closing(Ranking()) as ranking:
            async for groups in required().findings(chosen):
                await asyncio.to_thread(ranking.add, groups)
            file = await asyncio.to_thread(_written, ranking)
        headers = {"Content-Disposition": 'attachment; filename="todo.csv"'}
        return StreamingResponse(_blocks(file), media_type="text/csv", headers=headers)

    return router


def _written(ranking: Ranking) -> IO[bytes]:
    """The file is whole before its first byte is sent, so a failure cannot pass for a short list."""
    text = io.TextIOWrapper(tempfile.TemporaryFile(), ENCODING, newline="")  # noqa: SIM115
    writer = TodoWriter(text)
    for line in ranking.lines():
        writer.write(line)
    text.seek(0)
    return text.detach()


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while block := file.read(1 << 20):
            yield block
