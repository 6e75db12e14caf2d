"""A worker's /metrics, /healthz and /readyz."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from bidcredit.errors import BidcreditError
from bidcredit.worker.metrics import Metrics


class MonitorCallbacks(NamedTuple):
    metrics: Metrics
    refresh_metrics: Callable[[], None]
    why_not_ready: Callable[[], str | None]


@asynccontextmanager
async def serving(host: str, port: int, callbacks: MonitorCallbacks) -> AsyncIterator[None]:
    """It answers from the worker's own event loop, so a worker that has seized up fails its health check."""

    async def metrics(_: web.Request) -> web.Response:
        callbacks.refresh_metrics()
        return web.Response(
            body=generate_latest(callbacks.metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def readiness(_: web.Request) -> web.Response:
        reason = callbacks.why_not_ready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", health), web.get("/readyz", readiness)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise BidcreditError(
                f"Cannot listen on {host}:{port}: {error.strerror}. Give another --listen."
            ) from None
        yield
    finally:
        await runner.cleanup()
