"""The worker process: checks its settings, then keeps a stage running until a signal stops it."""

import asyncio
import gc
import math
import signal
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import Any

import structlog

from resolver.engine.engine import require_linkable
from resolver.errors import InvalidSetting, ResolverError, StoreUnavailable
from resolver.kafka.connecting import overlook_abandoned_failures
from resolver.rules.policy import Policy
from resolver.services import run_service
from resolver.stores.opening import opened_store
from resolver.stores.protocol import Store
from resolver.worker.health import Cause, Health, serving_probes
from resolver.worker.metrics import Metrics
from resolver.worker.settings import Topics, WorkerSettings
from resolver.worker.stage import Breaker, Connection, Stage
from resolver.worker.topics import TopicConnection
from resolver.worker.topics.offsets import TopicWatch
from resolver.works.resolver import WorkResolver

_RETRY_SECONDS = 1.0
_CLOSING_SECONDS = 10.0

log = structlog.get_logger()


def work(settings: WorkerSettings) -> None:
    run_service(_work(settings))
    gc.collect()  # Whatever the clients log as they are freed comes before the last line.
    log.info("stopped")


def _stop_on_signals() -> asyncio.Event:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # As on Windows.
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    return stop


async def _work(settings: WorkerSettings) -> None:
    overlook_abandoned_failures()
    stop = _stop_on_signals()
    metrics = Metrics()
    health = Health(metrics, settings.stall_seconds)
    async with AsyncExitStack() as stack:
        store = await stack.enter_async_context(opened_store(settings.store))
        if settings.port is not None:
            await stack.enter_async_context(serving_probes(settings.host, settings.port, health, metrics))
        store_tried = asyncio.Event()
        tasks: list[asyncio.Task[object]] = [
            asyncio.create_task(stop.wait()),
            asyncio.create_task(_watch_store(store, settings.policy, store_tried, health, metrics)),
            asyncio.create_task(_keep_running(settings, store, store_tried, health, metrics)),
        ]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
        for end in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(end, Exception):
                raise end


async def _watch_store(
    store: Store, policy: Policy, tried: asyncio.Event, health: Health, metrics: Metrics
) -> None:
    """Notices an outage or a reload even when no Works are coming."""
    generation = None
    while True:
        try:
            holdings = (await store.current()).holdings
            require_linkable(holdings, policy)
            metrics.describe_refusals(holdings, await store.refused_families())
        except (StoreUnavailable, InvalidSetting) as error:
            if isinstance(error, InvalidSetting) and generation is None:
                raise
            health.waiting("store", str(error))
        else:
            metrics.describe_store(holdings)
            if holdings.generation != generation:
                metrics.loads.inc(generation is not None)
                generation = holdings.generation
                log.info("using a generation of the store", generation=generation)
            if not health.has_batch:
                health.not_waiting("store")
        tried.set()
        await asyncio.sleep(_RETRY_SECONDS)


async def _keep_running(
    settings: WorkerSettings, store: Store, store_tried: asyncio.Event, health: Health, metrics: Metrics
) -> None:
    """After any failure of the connection, its clients are made anew and go on from the saved place."""
    engine = WorkResolver(store, settings.policy, cache_bytes=settings.cache_bytes)
    breaker = Breaker(settings.breaker_share, settings.breaker_window)
    connect, cause, patience = _connecting(settings, store, health, metrics)
    give_up_at: float | None = time.monotonic() + patience
    await store_tried.wait()
    while True:
        try:
            stage = Stage(connect(), cause, engine, breaker, health, metrics)
            try:
                await stage.start()
                give_up_at = None
                await stage.run()
            finally:
                await stage.close(_CLOSING_SECONDS)
                del stage  # Or the collection below could not free it.
        except ResolverError as error:
            if give_up_at is not None and (
                isinstance(error, InvalidSetting) or time.monotonic() > give_up_at
            ):
                raise
            health.waiting(cause, str(error))
            breaker.forget()
        gc.collect()  # The old clients are in cycles, with all that they had fetched.
        await asyncio.sleep(_RETRY_SECONDS)


def _connecting(
    settings: WorkerSettings, store: Store, health: Health, metrics: Metrics
) -> tuple[Callable[[], Connection[Any]], Cause, float]:
    """What makes a connection, what it connects to, and the seconds to wait for the first one to start."""
    between = settings.between
    if isinstance(between, Topics):
        log.info("starting", group=settings.group, topic=between.source)
        watch = TopicWatch(between, metrics)
        connect = partial(TopicConnection, settings, between, watch, health, metrics)
        return connect, "kafka", between.kafka.timeout
    from resolver.worker.indices import Follower, IndexConnection  # Its client is slow to import.

    log.info("starting", group=settings.group, index=between.source.public_url)
    return partial(IndexConnection, settings, between, Follower(), store, health, metrics), "index", math.inf
