"""Connecting to Redis, and riding out the times when it is away."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from redis import exceptions
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from bidcredit.errors import BidcreditError

_T = TypeVar("_T")
_log = logging.getLogger(__name__)

_CONNECT_SECONDS = 5
_REPLY_SECONDS = 30
_RETRY_SECONDS = 0.5
_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.OutOfMemoryError,
    exceptions.ReadOnlyError,
)
# A full Redis in a transaction, and one that cannot write its append-only file.
_REFUSING = re.compile("maxmemory|MISCONF")


@asynccontextmanager
async def connect(url: str) -> AsyncIterator[Any]:
    """Any Redis error that leaves the block becomes one line, without the URL's password."""
    try:
        client: Any = Redis.from_url(
            url,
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


async def retry_until_available(action: Callable[[], Awaitable[_T]]) -> _T:
    """Tries for as long as Redis is unreachable, loading or full. The action must be safe to repeat."""
    failed = False
    while True:
        try:
            result = await action()
        except exceptions.RedisError as error:
            if not (isinstance(error, _PASSING) or _REFUSING.search(str(error))):
                raise
            if not failed:
                _log.warning("Waiting for Redis", extra={"reason": error})
            failed = True
            await asyncio.sleep(_RETRY_SECONDS)
        else:
            if failed:
                _log.info("Redis is back")
            return result
