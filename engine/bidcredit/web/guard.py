"""What every request passes first: the token or, with no tokens, proof that no other site sent it."""

from collections.abc import Mapping
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bidcredit.web.tokens import EVERYTHING, Grant, digest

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
    """Puts the request's grant in its scope. A route with no grant there can give out nothing."""

    def __init__(self, app: ASGIApp, grants: Mapping[str, Grant] | None) -> None:
        self._app = app
        self._grants = grants

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers, app = Headers(scope=scope), self._app
        if self._grants is not None:
            scheme, _, token = headers.get("authorization", "").partition(" ")
            is_bearer = scheme.lower() == "bearer" and token.strip()
            scope["grant"] = self._grants.get(digest(token.strip())) if is_bearer else None
        elif _is_from_elsewhere(scope["path"], headers):
            app = JSONResponse({"detail": "Without tokens, only this server's own page may call it."}, 403)
        else:
            scope["grant"] = EVERYTHING
        await app(scope, receive, send_with_headers)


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
