"""What every request passes first: the token or, with no tokens, proof that no other site sent it."""

from collections.abc import Callable
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bidcredit.errors import BidcreditError
from bidcredit.files.authors import acting_as
from bidcredit.web.token_file import TokenFile
from bidcredit.web.tokens import Grant, local_grant

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False


class Guard:
    """Puts the request's grant in its scope, or why it has none. Its writes are made in the grant's name."""

    def __init__(self, app: ASGIApp, tokens: TokenFile | None) -> None:
        self._app = app
        self._tokens = tokens
        self._local = local_grant()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers, app = Headers(scope=scope), self._app
        if self._tokens is None and _is_from_elsewhere(scope["path"], headers):
            app = JSONResponse({"detail": "Without tokens, only this server's own page may call it."}, 403)
        scope["grant"] = grant = self._grant_for(headers)
        if not isinstance(grant, Grant):
            await app(scope, receive, send_with_headers)
            return
        exchange = _WhileGranted(scope, receive, send_with_headers, lambda: self._grant_for(headers))
        with acting_as(grant.name):
            await app(scope, exchange.receive, exchange.send)

    def _grant_for(self, headers: Headers) -> Grant | HTTPException:
        if self._tokens is None:
            return self._local
        scheme, _, token = headers.get("authorization", "").partition(" ")
        is_bearer = scheme.lower() == "bearer" and token.strip()
        try:
            grant = self._tokens.grant_of(token.strip()) if is_bearer else None
        except BidcreditError as error:
            return HTTPException(503, str(error))
        if grant is None:
            return _unauthorized("Send a token, as Authorization: Bearer TOKEN.")
        if (state := grant.state()) != "active":
            return _unauthorized(f"This token is {state}. Ask whoever runs the server for another.")
        return grant


class _WhileGranted:
    """A stream or a slow body may outlast its token. Nothing more of it passes once the grant has changed."""

    def __init__(
        self, scope: Scope, receive: Receive, send: Send, look_up: Callable[[], Grant | HTTPException]
    ) -> None:
        self._grant, self._has_body = scope["grant"], scope["method"] != "GET"
        self._receive, self._send, self._look_up = receive, send, look_up
        self._has_answered = self._is_stream = self._is_cut_off = False

    async def receive(self) -> Message:
        message = await self._receive()
        if self._has_body and not self._has_answered and (now := self._look_up()) != self._grant:
            raise _unauthorized("The token has changed. Send it again.") if isinstance(now, Grant) else now
        return message

    async def send(self, message: Message) -> None:
        """An idle stream's pings come here too. Once its body has ended, the route hears a disconnection."""
        if self._is_cut_off:
            return
        if message["type"] == "http.response.start":
            self._has_answered = True
            self._is_stream = Headers(scope=message).get("content-type", "").startswith("text/event-stream")
        elif self._is_stream and self._look_up() != self._grant:
            self._is_cut_off, message = True, {"type": "http.response.body", "body": b""}
        await self._send(message)


def _unauthorized(detail: str) -> HTTPException:
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


def _is_from_elsewhere(path: str, headers: Headers) -> bool:
    host = headers.get("host", "")
    try:
        # A site can point its own name at the loopback address, and then the browser calls it same-origin.
        if not is_loopback(urlsplit(f"//{host}").hostname):
            return True
    except ValueError:
        return True
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        return True
    # A link from elsewhere may open the page, which holds no data.
    return path != "/" and headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
