"""Connections that stay with the primary, when a failover moves it behind one address.

A demoted primary keeps its connections open. It refuses writes on them, and answers reads from what it has.
"""

import asyncio
import re
import time
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from redis import exceptions
from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.connection import AbstractConnection, Connection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from bidcredit.store.urls import Address, Mode

CONNECT_SECONDS = 5
_REPLY_SECONDS = 10
_TRUSTED_SECONDS = 1
"""How long a connection is used without asking its server's role again."""
_KEPT_SECONDS = 15
"""A primary that is cut off may never learn that it has been replaced, so the address is dialled afresh."""
_PATIENCE = 3
_DEMOTED = re.compile(r"(^|-|because of: )(READONLY|MASTERDOWN) ")


class WrongKindOfServer(exceptions.RedisError):
    """It is not what the URL promised."""

    def __init__(self, mode: Mode) -> None:
        super().__init__(f"it runs in {mode} mode")
        self.mode = mode


@dataclass
class Route:
    """What the connections to one address know together."""

    mode: Mode = "standalone"
    address: Address | None = None
    """In place of the URL's."""
    needs_primary: bool = False
    """An address that has only ever led to a replica was meant to, and may be read."""
    reads_replica: bool = False
    doubted_at: float = 0
    """Connections made before this are dropped before their next use."""

    def doubt(self) -> None:
        self.doubted_at = time.monotonic()


class FollowsPrimary(AbstractConnection):
    def __init__(self, *, route: Route, **options: Any) -> None:
        super().__init__(**options)
        self._route, self._reply_seconds = route, options["socket_timeout"]
        self._made_at = self._checked_at = 0.0

    async def connect_check_health(
        self, check_health: bool = True, retry_socket_connect: bool = True
    ) -> None:
        """redis-py calls this whenever it takes a connection from its pool, and to reconnect."""
        now = time.monotonic()
        if self.is_connected:
            self.socket_timeout = self._reply_seconds
            if self._made_at < max(self._route.doubted_at, now - _KEPT_SECONDS):
                await self.disconnect(nowait=True)
            elif now - self._checked_at < _TRUSTED_SECONDS:
                return
        is_new = not self.is_connected
        if is_new and self._route.address:
            self.host, self.port = self._route.address
        try:
            async with asyncio.timeout(self.socket_connect_timeout):
                await super().connect_check_health(check_health, retry_socket_connect=False)
                await self._check_role()
        except BaseException as error:
            await self.disconnect(nowait=True)
            if isinstance(error, TimeoutError):
                self._route.doubt()
                raise exceptions.TimeoutError("no answer") from None
            raise
        self._checked_at = time.monotonic()
        if is_new:
            self._made_at = now

    async def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return await super().read_response(*arguments, **options)
        except exceptions.TimeoutError:
            # The second try is on a link that has just answered, so then the reply itself is slow.
            self.socket_timeout = self._reply_seconds * _PATIENCE
            self._route.doubt()
            raise
        except exceptions.ResponseError as error:
            if not _DEMOTED.search(f"{error.status_code} {error}"):
                raise
            self._route.doubt()
            await self.disconnect(nowait=True)
            raise exceptions.ConnectionError(f"it is a replica: {error}") from None

    async def _check_role(self) -> None:
        said = as_fields(await self._ask("HELLO") or {})
        if (mode := said.get(b"mode", b"").decode()) in get_args(Mode) and mode != self._route.mode:
            raise WrongKindOfServer(mode)
        if self._route.mode != "standalone":
            # A cluster's replica sends its clients on by itself.
            return
        if said.get(b"role") != b"replica":
            self._route.needs_primary = True
            if self._route.reads_replica:
                self._route.reads_replica = False
                self._route.doubt()
        elif self._route.needs_primary:
            self._route.doubt()
            raise exceptions.ConnectionError("it is no longer the primary")
        elif b"master_link_status:down" in (await self._ask("INFO", "replication") or b""):
            raise exceptions.ConnectionError("it is a replica that has lost its primary")
        else:
            self._route.reads_replica = True

    async def _ask(self, *command: str) -> Any:
        """None if the server will not say, as some proxies will not."""
        await self.send_command(*command, check_health=False)
        try:
            return await self.read_response(disable_decoding=True)
        except exceptions.ResponseError:
            return None


def client_of(options: dict[str, Any], route: Route) -> Any:
    """`options` are a URL's. One that redis-py does not know raises a TypeError."""
    usual: dict[str, Any] = {"socket_connect_timeout": CONNECT_SECONDS, "socket_timeout": _REPLY_SECONDS}
    kind = _following_primary(options.get("connection_class", Connection))
    ours: dict[str, Any] = {"connection_class": kind, "route": route, "retry": Retry(NoBackoff(), 1)}
    pool: Any = ConnectionPool(**usual | options | ours)
    pool.make_connection()
    return Redis.from_pool(pool)


def as_fields(reply: Any) -> dict[bytes, Any]:
    """A map, in either version of Redis's protocol."""
    return reply if isinstance(reply, dict) else dict(zip(reply[::2], reply[1::2], strict=True))


@cache
def _following_primary(kind: type[AbstractConnection]) -> type[AbstractConnection]:
    """`kind` is redis-py's class for TCP, TLS or a Unix socket."""
    return type(kind.__name__, (FollowsPrimary, kind), {})
