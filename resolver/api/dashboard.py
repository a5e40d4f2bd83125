"""The cataloguer's live page, and the feed that keeps its findings up to date with the findings topic."""

import asyncio
import io
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import IO, Annotated

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord
from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import HTMLResponse, StreamingResponse

from resolver.api.http import Access, Json
from resolver.errors import InvalidInput, ResolverError
from resolver.kafka.connecting import FAILURES, client_options, describe, stop_consumer
from resolver.kafka.settings import KafkaSettings
from resolver.report.csv_files import ENCODING, TodoWriter
from resolver.report.index.protocol import DEEPEST, Filter, FindingsIndex, Update, read_update
from resolver.report.page import chart_cells, render_page
from resolver.report.ranking import Ranking
from resolver.report.wording import Section

GROUP_PREFIX = "resolver-findings-"
RETRY_SECONDS = 2.0
_BATCH = 2000
_DEADLINE_SECONDS = 15

log = structlog.get_logger()


class Feed:
    """Commits an offset only after its message is in the index. A repeat changes nothing.

    The consumer group is named after the index's identity. So servers that share an index share the work,
    and a new index is filled from the start of the topic.
    """

    def __init__(self, index: FindingsIndex, topic: str, kafka: KafkaSettings) -> None:
        self._index = index
        self._topic = topic
        self._client_options = client_options(kafka)
        self.problem: str | None = None
        """Why the list may be out of date."""

    async def run(self) -> None:
        """Waits out every failure, until it is cancelled."""
        while True:
            try:
                await self._follow(await self._index.identity())
            except (*FAILURES, ResolverError) as error:
                cause = describe(error)
                log.warning("the findings feed is waiting", cause=cause)
                self.problem = f"New findings are not arriving, so the list may be out of date ({cause})."
                await asyncio.sleep(RETRY_SECONDS)

    async def _follow(self, identity: str) -> None:
        consumer = AIOKafkaConsumer(
            self._topic,
            **self._client_options,
            group_id=GROUP_PREFIX + identity,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            # The worker may create the topic after we start.
            metadata_max_age_ms=5000,
        )
        try:
            await consumer.start()
            while True:
                batches = await consumer.getmany(timeout_ms=2000, max_records=_BATCH)
                if await self._index.identity() != identity:
                    return
                if batches:
                    messages = [message for batch in batches.values() for message in batch]
                    await self._index.apply(await asyncio.to_thread(list, _updates(messages)))
                    await consumer.commit({part: batch[-1].offset + 1 for part, batch in batches.items()})
                else:
                    # With its brokers down, a consumer only looks idle. This call fails.
                    await asyncio.wait_for(consumer.topics(), _DEADLINE_SECONDS)
                self.problem = None
        finally:
            await stop_consumer(consumer)


def _updates(messages: Sequence[ConsumerRecord]) -> Iterator[Update]:
    for message in messages:
        try:
            yield read_update(message.key, message.value, message.timestamp or 0)
        except InvalidInput as error:
            log.warning(
                "skipped a message", partition=message.partition, offset=message.offset, cause=str(error)
            )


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
