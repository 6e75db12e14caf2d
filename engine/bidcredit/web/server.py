"""Puts the routes, the guard and the page together, and serves them."""

import asyncio
import signal
import socket
from collections.abc import Callable
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from redis.exceptions import RedisError
from starlette.routing import Match, Mount
from starlette.types import Scope

from bidcredit.desk.desk import Desk
from bidcredit.errors import BidcreditError, NotFound
from bidcredit.web import call_routes, gate_routes, morning_routes, price_routes, undo_routes, upload_routes
from bidcredit.web.gate_queue import GateQueue
from bidcredit.web.guard import Guard, is_loopback
from bidcredit.web.openapi import add_schemas
from bidcredit.web.pools import new_pools
from bidcredit.web.price_keeper import PriceKeeper
from bidcredit.web.requests import permitted
from bidcredit.web.routes import router
from bidcredit.web.sheets import MAX_READERS
from bidcredit.web.stream import Streams
from bidcredit.web.timeline import Timelines
from bidcredit.web.token_file import TokenFile

_STOP_SECONDS = 5


def build_app(desk: Desk, tokens: TokenFile | None, prices: PriceKeeper | None = None) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN.
    app = FastAPI(
        title="bidcredit",
        version=version("bidcredit"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        dependencies=[Depends(permitted)],
    )
    app.state.desk, app.state.timelines, app.state.streams = desk, Timelines(), Streams()
    app.state.sheet_readers = asyncio.Semaphore(MAX_READERS)
    app.state.replaying, app.state.recording = asyncio.Lock(), asyncio.Lock()
    app.state.prices, app.state.gate_queue = prices, GateQueue()
    app.state.reading_the_record, app.state.pools = asyncio.Lock(), new_pools()
    app.include_router(router)
    app.include_router(call_routes.router)
    app.include_router(undo_routes.router)
    app.include_router(price_routes.router)
    app.include_router(gate_routes.router)
    for pages_own in (morning_routes.router, upload_routes.router):
        app.include_router(pages_own, prefix="/api/page", include_in_schema=False)
    add_schemas(app)
    app.router.routes.append(_Page("/", StaticFiles(directory=Path(__file__).parent / "static", html=True)))
    app.add_middleware(Guard, tokens=tokens)
    for kind in (BidcreditError, RedisError):
        app.add_exception_handler(kind, _failure)
    app.exception_handler(RequestValidationError)(_bad_parameters)
    return app


class _Page(Mount):
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        """Otherwise a route that is called with the wrong method would seem not to exist."""
        return (Match.NONE, {}) if scope["path"].startswith(f"{router.prefix}/") else super().matches(scope)


async def _bad_parameters(_: Request, error: RequestValidationError) -> JSONResponse:
    problems = {
        each["loc"][-1]: "It is missing. Add it to the URL" if each["type"] == "missing" else each["msg"]
        for each in error.errors()
    }
    return JSONResponse({"detail": " ".join(f"{name}: {text}." for name, text in problems.items())}, 400)


async def _failure(_: Request, error: Exception) -> JSONResponse:
    detail = "Redis does not answer. Try again shortly." if isinstance(error, RedisError) else str(error)
    return JSONResponse({"detail": detail}, 404 if isinstance(error, NotFound) else 503)


def listen(host: str, port: int, *, has_tokens: bool) -> socket.socket:
    if not (has_tokens or is_loopback(host)):
        raise BidcreditError(
            f"Bids are confidential, so {host!r} needs --tokens. Make some with `bidcredit token`."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise BidcreditError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Give another --port or --host."
        ) from None
    # asyncio leaves this off for a socket made so, and each answer would wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def serve(
    desk: Desk,
    listener: socket.socket,
    tokens: TokenFile | None,
    on_ready: Callable[[str], None],
    prices: PriceKeeper | None = None,
) -> None:
    """Until SIGTERM or SIGINT. `on_ready` gets the page's address."""
    app = build_app(desk, tokens, prices)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        ws="none",
        lifespan="off",
        timeout_graceful_shutdown=_STOP_SECONDS,
    )
    server = _Server(config, app.state.streams)
    tasks = [asyncio.create_task(app.state.timelines.follow(desk))]
    tasks += [asyncio.create_task(prices.run())] if prices else []
    host, port = listener.getsockname()[:2]
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, server.stop)
    on_ready(f"http://{f'[{host}]' if ':' in host else host}:{port}/")
    try:
        await server.serve([listener])
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, streams: Streams) -> None:
        super().__init__(config)
        self._streams = streams

    def stop(self) -> None:
        self.should_exit = True
        self._streams.closing.set()

    def capture_signals(self) -> Any:
        """Uvicorn would raise the signal again on leaving, before the caller has cleaned up."""
        return nullcontext()
