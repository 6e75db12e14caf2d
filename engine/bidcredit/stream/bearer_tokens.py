"""Tokens for SASL OAUTHBEARER: from a token URL, a file or a function. No message here quotes a secret."""

import asyncio
import inspect
import json
import logging
import pkgutil
import re
import ssl
import threading
import time
from base64 import b64encode
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib import request
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode, urlsplit

from bidcredit.errors import BidcreditError
from bidcredit.settings import Settings

_log = logging.getLogger(__name__)
_FETCH_SECONDS = 10
_SECONDS_IF_STILL_GOOD = 1
_PAUSE_SECONDS = 1
_UNTOLD_LIFE_SECONDS = 60
_SHARE_OF_LIFE_USED = 0.75
_MOST_BYTES = 1 << 20
_OAUTH_ERRORS = {
    *("invalid_request", "invalid_client", "invalid_grant", "invalid_scope"),
    *("unauthorized_client", "unsupported_grant_type", "access_denied"),
}
_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")


class TokenError(BidcreditError):
    """There is no token, or the broker will not take it."""


class BearerTokens:
    """Shared by a process's clients on all its event loops, so a thread does the fetching."""

    def __init__(self, settings: Settings) -> None:
        self.extensions = settings.token_extensions
        self._settings, self._lock = settings, threading.Lock()
        self._token, self._renew_at, self._expires_at = "", 0.0, 0.0
        self._fetching: Future[str | TokenError] | None = None
        self._fetch_again_at, self._refused = 0.0, ""

    async def current(self) -> str:
        """One that is due for renewal serves until it expires, if no other can be had."""
        with self._lock:
            if time.monotonic() < self._renew_at:
                return self._token
            if not self._fetching or time.monotonic() >= self._fetch_again_at:
                self._fetching, self._fetch_again_at = Future(), time.monotonic() + _FETCH_SECONDS
                self._fetching.set_running_or_notify_cancel()
                threading.Thread(target=self._renew, args=[self._fetching], daemon=True).start()
            fetching = self._fetching
        seconds = _SECONDS_IF_STILL_GOOD if time.monotonic() < self._expires_at else _FETCH_SECONDS
        try:
            outcome = await asyncio.wait_for(asyncio.wrap_future(fetching), seconds)
        except TimeoutError:
            outcome = TokenError(f"No token for Kafka came in {_FETCH_SECONDS} seconds. Check its source.")
        if isinstance(outcome, str):
            return outcome
        if time.monotonic() < self._expires_at:
            return self._token
        raise TokenError(*outcome.args)

    def refused(self, token: str) -> bool:
        """It may have been revoked, or signed with a key that is gone. Returns whether this is news."""
        with self._lock:
            if token == self._token:
                self._renew_at = self._expires_at = 0.0
            is_news, self._refused = token != self._refused, token
        return is_news

    def _renew(self, fetching: Future[str | TokenError]) -> None:
        started = time.monotonic()
        try:
            token, life = _fetch(self._settings)
        except TokenError as error:
            if self._token:  # The first is the error of whoever is connecting.
                _log.warning("Renewing the token for Kafka failed", extra={"reason": str(error)})
            self._fetch_again_at = time.monotonic() + _PAUSE_SECONDS
            fetching.set_result(error)
            return
        with self._lock:
            self._token, self._expires_at = token, started + life
            self._renew_at = started + life * _SHARE_OF_LIFE_USED
            self._fetch_again_at = time.monotonic() + _PAUSE_SECONDS
        fetching.set_result(token)


@cache
def tokens_for(settings: Settings) -> BearerTokens:
    return BearerTokens(settings)


def _fetch(settings: Settings) -> tuple[str, float]:
    """With the seconds for which it may be kept."""
    life = 0.0
    if settings.kafka_token_url:
        flag, (token, life) = "url", _from_url(settings, settings.kafka_token_url)
    elif settings.kafka_token_file:
        flag, token = "file", _from_file(settings.kafka_token_file)
    else:
        flag, token = "function", _from_function(settings.kafka_token_function or "")
    if not (isinstance(token, str) and _TOKEN.fullmatch(token)):
        raise TokenError(f"--kafka-token-{flag}: what it gave is not a token. It must give the token alone.")
    return token, life


def _from_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(_MOST_BYTES).decode("utf-8-sig", "replace").strip()
    except OSError as error:
        raise TokenError(
            f"--kafka-token-file: it cannot be read: {error.strerror}. Check the path."
        ) from None


def _from_function(name: str) -> object:
    try:
        function = pkgutil.resolve_name(name)
    except Exception as error:
        missing = f" for {error.name}" if isinstance(error, ModuleNotFoundError) else ""
        raise TokenError(
            f"--kafka-token-function: {name} cannot be imported ({type(error).__name__}{missing}). "
            "Check its name and PYTHONPATH."
        ) from None
    try:
        token = function()
        return asyncio.run(token) if inspect.iscoroutine(token) else token
    except Exception as error:
        raise TokenError(
            f"--kafka-token-function: {name} raised {type(error).__name__}. Call it yourself to see why."
        ) from None


def _from_url(settings: Settings, url: str) -> tuple[object, float]:
    """OAuth 2.0's client credentials grant (RFC 6749, 4.4)."""
    client = f"{quote_plus(settings.kafka_username or '')}:{quote_plus(settings.kafka_password or '')}"
    headers = {"Authorization": f"Basic {b64encode(client.encode()).decode()}", "Accept": "application/json"}
    form = {"grant_type": "client_credentials"}
    if settings.kafka_token_scope:
        form["scope"] = settings.kafka_token_scope
    asked, place = request.Request(url, urlencode(form).encode(), headers), urlsplit(url).netloc
    try:
        with _opener(settings, url).open(asked, timeout=_FETCH_SECONDS) as response:
            fields = _fields(response)
    except HTTPError as error:
        with error:
            code = str(_fields(error).get("error"))
        reason = f" ({code})" if code in _OAUTH_ERRORS else ""
        raise TokenError(
            f"--kafka-token-url: {place} answered {error.code}{reason}. Check the URL, the scope, and "
            "the client's ID and secret in --kafka-username and --kafka-password."
        ) from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        reason = getattr(cause, "strerror", None) or type(cause).__name__
        raise TokenError(f"--kafka-token-url: {place} cannot be reached: {reason}. Check the URL.") from None
    life: float = _UNTOLD_LIFE_SECONDS
    with suppress(ValueError, TypeError, KeyError, OverflowError):
        life = float(int(fields["expires_in"]))
    return fields.get("access_token"), life


def _opener(settings: Settings, url: str) -> request.OpenerDirector:
    """It follows no redirect, which would take the secret elsewhere."""
    opener = request.OpenerDirector()
    if urlsplit(url).scheme == "https":
        context = ssl.create_default_context()
        if settings.kafka_ca_file:
            context.load_verify_locations(settings.kafka_ca_file)
        opener.add_handler(request.ProxyHandler())
        opener.add_handler(request.HTTPSHandler(context=context))
    for handler in (request.HTTPHandler(), request.HTTPErrorProcessor(), request.HTTPDefaultErrorHandler()):
        opener.add_handler(handler)
    return opener


def _fields(response: Any) -> dict[str, Any]:
    with suppress(ValueError, RecursionError, OSError, HTTPException):
        if isinstance(fields := json.loads(response.read(_MOST_BYTES)), dict):
            return fields
    return {}
