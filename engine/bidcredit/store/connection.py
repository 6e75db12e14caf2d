"""Connecting to Redis, and riding out the times when it is away."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from redis import exceptions
from redis.asyncio import Redis
from redis.asyncio.connection import Connection, parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from bidcredit.errors import BidcreditError
from bidcredit.store.primary import Route, following_primary

_T = TypeVar("_T")
_log = logging.getLogger(__name__)

_CONNECT_SECONDS = 5
_REPLY_SECONDS = 10
_RETRY_SECONDS = 0.5
# A failover can come between loading a script and running it.
_PASSING = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.NoScriptError)
# Redis is full, cannot write its files, lacks replicas, is running a script, or is changing its role.
_REFUSALS = "OOM|MISCONF|NOREPLICAS|BUSY|LOADING|READONLY|MASTERDOWN|UNBLOCKED|CLUSTERDOWN|TRYAGAIN"
# The code comes first, unless a transaction, or a script before Redis 7, quotes it.
_REFUSING = re.compile(rf"(^|: -|because of: -?)({_REFUSALS}) ")


@asynccontextmanager
async def connect(url: str) -> AsyncIterator[Any]:
    """Any Redis error that leaves the block becomes one line, without the URL's password."""
    try:
        client: Any = Redis.from_url(
            url,
            connection_class=following_primary(parse_url(url).get("connection_class", Connection)),
            route=Route(),
            socket_connect_timeout=_CONNECT_SECONDS,
            socket_timeout=_REPLY_SECONDS,
            retry=Retry(NoBackoff(), 1),
        )
        client.connection_pool.make_connection()
    except (ValueError, TypeError, exceptions.RedisError):
        raise BidcreditError("--redis: write it like redis://HOST:6379/0, or rediss:// for TLS.") from None
    place = client.connection_pool.connection_kwargs
    address = place.get("path") or f"{place.get('host', 'localhost')}:{place.get('port', 6379)}"
    try:
        try:
            await asyncio.wait_for(client.ping(), _CONNECT_SECONDS)
        except OSError as error:
            raise exceptions.ConnectionError(str(error) or "no answer") from None
        yield client
    except exceptions.RedisError as error:
        raise BidcreditError(
            f"Cannot use Redis at {address}: {str(error).rstrip('.')}. "
            "Check that it is running, and check --redis or BIDCREDIT_REDIS."
        ) from None
    finally:
        await client.aclose()


def is_passing(error: exceptions.RedisError) -> bool:
    """Whether the same command may well succeed later."""
    # A pipeline's error quotes the command, and so a customer's name.
    said = str(error).rpartition(" of pipeline caused error: ")[2]
    return isinstance(error, _PASSING) or bool(_REFUSING.search(f"{error.status_code} {said}"))


async def retry_until_available(action: Callable[[], Awaitable[_T]]) -> _T:
    """Tries for as long as Redis is away, full or failing over. The action must be safe to repeat."""
    failed = False
    while True:
        try:
            result = await action()
        except exceptions.RedisError as error:
            if not is_passing(error):
                raise
            if not failed:
                _log.warning("Waiting for Redis", extra={"reason": error})
            failed = True
            await asyncio.sleep(_RETRY_SECONDS)
        else:
            if failed:
                _log.info("Redis is back")
            return result
