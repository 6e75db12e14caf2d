"""Connections that stay with the primary, when a failover moves it behind one address.

A demoted primary keeps its connections open. It refuses writes on them, and answers reads from what it has.
"""

import asyncio
import re
import time
from dataclasses import dataclass
from typing import Any

from redis import exceptions
from redis.asyncio.connection import AbstractConnection

_TRUSTED_SECONDS = 1
"""How long a connection is used without asking its server's role again."""
_KEPT_SECONDS = 15
"""A primary that is cut off may never learn that it has been replaced, so the address is dialled afresh."""
_PATIENCE = 3
_DEMOTED = re.compile(r"(^|-|because of: )(READONLY|MASTERDOWN) ")


class WrongKindOfServer(exceptions.RedisError):
    """A Sentinel or a cluster's node, where the URL promised a single Redis."""


@dataclass
class Route:
    """What the connections to one address know together."""

    needs_primary: bool = False
    """An address that has only ever led to a replica was meant to, and may be read."""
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
            self._made_at = self._checked_at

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
        hello = await self._ask("HELLO") or {}
        said = hello if isinstance(hello, dict) else dict(zip(hello[::2], hello[1::2], strict=True))
        if (mode := said.get(b"mode")) in (b"sentinel", b"cluster"):
            raise WrongKindOfServer(mode.decode())
        if said.get(b"role") != b"replica":
            if not self._route.needs_primary:
                self._route.needs_primary = True
                self._route.doubt()
        elif self._route.needs_primary:
            self._route.doubt()
            raise exceptions.ConnectionError("it is no longer the primary")
        elif b"master_link_status:down" in (await self._ask("INFO", "replication") or b""):
            raise exceptions.ConnectionError("it is a replica that has lost its primary")

    async def _ask(self, *command: str) -> Any:
        """None if the server will not say, as some proxies will not."""
        await self.send_command(*command, check_health=False)
        try:
            return await self.read_response(disable_decoding=True)
        except exceptions.ResponseError:
            return None


def following_primary(kind: type[AbstractConnection]) -> type[AbstractConnection]:
    """`kind` is redis-py's class for TCP, TLS, a Unix socket or Sentinel."""
    return type(kind.__name__, (FollowsPrimary, kind), {})
