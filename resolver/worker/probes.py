"""/healthz, /readyz and /metrics."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import structlog
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from resolver.errors import InvalidSetting
from resolver.worker.health import Health
from resolver.worker.metrics import Metrics

log = structlog.get_logger()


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
