"""Keeps a route on the primary that the Sentinels name.

redis-py's own client asks them only when a connection breaks, and believes the first that answers.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from redis import exceptions

from bidcredit.store.asking import ask_all
from bidcredit.store.primary import Route, as_fields, client_of
from bidcredit.store.urls import Address, RedisUrl, address_text

_log = logging.getLogger(__name__)
_POLL_SECONDS = 1


@asynccontextmanager
async def through_sentinels(url: RedisUrl) -> AsyncIterator[Any]:
    """While no Sentinel answers, it stays with the primary that it knows, for as long as that is one."""
    route, (username, password) = Route(needs_primary=True), url.sentinel_login
    options = url.options | {"db": 0, "username": username, "password": password}
    async with AsyncExitStack() as stack:
        client = await stack.enter_async_context(client_of(url.options, route))
        sentinels = {
            address: await stack.enter_async_context(client_of(options, Route("sentinel", address)))
            for address in dict.fromkeys(url.addresses)
        }
        route.address = await _primary(sentinels, url.name)
        following = asyncio.create_task(_follow(sentinels, url.name, route))
        try:
            yield client
        finally:
            # Python 3.11's `wait_for`, which redis-py uses, can swallow a cancellation.
            while not following.done():
                following.cancel()
                await asyncio.wait([following], timeout=_POLL_SECONDS)


async def _follow(sentinels: dict[Address, Any], name: str, route: Route) -> None:
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        with suppress(exceptions.RedisError):
            if (address := await _primary(sentinels, name)) != route.address:
                _log.info("Redis has a new primary", extra={"address": address_text(address)})
                route.address = address
                route.doubt()


async def _primary(sentinels: dict[Address, Any], name: str) -> Address:
    """A Sentinel that was cut off names the primary of an earlier epoch."""
    answers = await ask_all(sentinels, lambda address: _ask(sentinels[address], name))
    return max(answers.values(), key=lambda answer: answer[0])[1]


async def _ask(sentinel: Any, name: str) -> tuple[int, Address]:
    try:
        # The epoch is read first, so that an old address is never given a new one. During a failover the
        # address that comes with it is still the old primary's.
        state = await sentinel.execute_command("SENTINEL", "MASTER", name)
        host, port = await sentinel.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)
    except exceptions.AuthenticationError:
        raise exceptions.ConnectionError(
            "the Sentinel wants another login: end the URL with ?sentinel_password=PASSWORD"
        ) from None
    except exceptions.ResponseError as error:
        if "No such master" not in str(error):
            raise
        raise exceptions.ConnectionError(f"the Sentinel watches no primary called {name!r}") from None
    return int(as_fields(state)[b"config-epoch"]), (host.decode(), int(port))
