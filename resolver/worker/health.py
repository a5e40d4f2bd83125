"""Whether the worker is getting on, and if not, why: /healthz and /readyz, served with /metrics."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Literal

import structlog
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from resolver.errors import InvalidSetting
from resolver.worker.metrics import Metrics

Cause = Literal["store", "kafka", "index", "breaker"]
_REMINDER_SECONDS = 60

log = structlog.get_logger()


class Health:
    def __init__(
        self, metrics: Metrics, stall_seconds: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._metrics = metrics
        self._stall_seconds = stall_seconds
        self._clock = clock
        self._waits: dict[Cause, str] = {}
        self._remind_at: dict[Cause, float] = {}
        self._progressed_at = self._accounted_at = clock()
        self.in_group = False
        self.has_batch = False
        """While a batch waits for the store, only that batch can show that the store is back."""
        metrics.since_progress.set_function(lambda: clock() - self._progressed_at)

    def progressed(self) -> None:
        self._progressed_at = self._accounted_at = self._clock()

    def waiting(self, cause: Cause, reason: str) -> None:
        """Call it after each failed attempt. A worker that has stopped even trying counts as stalled."""
        self._waits[cause], self._accounted_at = reason, self._clock()
        self._metrics.waiting.labels(cause).set(1)
        if self._clock() >= self._remind_at.get(cause, float("-inf")):
            self._remind_at[cause] = self._clock() + _REMINDER_SECONDS
            (log.error if cause == "breaker" else log.warning)("paused", cause=cause, reason=reason)

    def not_waiting(self, cause: Cause) -> None:
        if self._waits.pop(cause, None) is not None:
            del self._remind_at[cause]
            self._metrics.waiting.labels(cause).set(0)
            log.info("resumed", cause=cause)

    def why_unhealthy(self) -> list[str]:
        """Only what a restart might cure. It would not cure an outage."""
        seconds = self._clock() - self._accounted_at
        return [f"no progress for {seconds:.0f} seconds"] if seconds > self._stall_seconds else []

    def why_unready(self) -> list[str]:
        waits = [f"{cause}: {reason}" for cause, reason in self._waits.items()]
        return [*waits, *self.why_unhealthy(), *([] if self.in_group else ["not in the consumer group"])]


@asynccontextmanager
async def serving_probes(host: str, port: int, health: Health, metrics: Metrics) -> AsyncIterator[None]:
    async def expose(_: web.Request) -> web.Response:
        return web.Response(body=metrics.exposition(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    app = web.Application()
    app.router.add_get("/healthz", _probe(health.why_unhealthy))
    app.router.add_get("/readyz", _probe(health.why_unready))
    app.router.add_get("/metrics", expose)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise InvalidSetting(f"cannot listen on {host} port {port}: {error.strerror}") from None
        log.info("serving health and metrics", host=host, port=runner.addresses[0][1])
        yield
    finally:
        await runner.cleanup()


def _probe(why_not: Callable[[], list[str]]) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def answer(_: web.Request) -> web.Response:
        reasons = why_not()
        return web.json_response({"ok": not reasons, "reasons": reasons}, status=503 if reasons else 200)

    return answer
