"""Connecting to Redis, and riding out the times when it is away."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

from redis import exceptions

from bidcredit.errors import BidcreditError
from bidcredit.store.cluster import Cluster
from bidcredit.store.primary import CONNECT_SECONDS, Route, WrongKindOfServer, client_of
from bidcredit.store.sentinel import through_sentinels
from bidcredit.store.urls import EXAMPLES, Mode, RedisUrl, mode_of, read_url

_T = TypeVar("_T")
_log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
# A failover can come between loading a script and running it.
_PASSING = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.NoScriptError)
# Redis is full, cannot write its files, lacks replicas, is running a script, or is changing its role.
_REFUSALS = "OOM|MISCONF|NOREPLICAS|BUSY|LOADING|READONLY|MASTERDOWN|UNBLOCKED|CLUSTERDOWN|TRYAGAIN"
# The code comes first, unless a transaction, or a script before Redis 7, quotes it.
_REFUSING = re.compile(rf"(^|: -|because of: -?)({_REFUSALS}) ")
_KINDS = {"standalone": "a single Redis", "sentinel": "a Sentinel", "cluster": "a node of a Redis Cluster"}


@asynccontextmanager
async def connect(url: str, flag: str = "redis") -> AsyncIterator[Any]:
    """Any Redis error that leaves the block becomes one line, without the URL's password."""
    mode = mode_of(url)
    try:
        read = read_url(url)
        client_of(read.options, Route())
    except (ValueError, TypeError, exceptions.RedisError):
        tls = f"rediss{'' if mode == 'standalone' else f'+{mode}'}://"
        raise BidcreditError(f"--{flag}: write it like {EXAMPLES[mode]}, or {tls} for TLS.") from None
    try:
        async with AsyncExitStack() as stack:
            try:
                async with asyncio.timeout(CONNECT_SECONDS):
                    client = await _reach(stack, mode, read)
            except OSError as error:
                raise exceptions.ConnectionError(str(error) or "no answer") from None
            yield client
    except WrongKindOfServer as error:
        raise BidcreditError(
            f"Cannot use Redis at {read.where()}: it is {_KINDS[error.mode]}. "
            f"Write --{flag} like {EXAMPLES[error.mode]}."
        ) from None
    except exceptions.RedisError as error:
        raise BidcreditError(
            f"Cannot use Redis at {read.where()}: {str(error).rstrip('.')}. "
            f"Check that it is running, and check --{flag} or BIDCREDIT_{flag.upper().replace('-', '_')}."
        ) from None


async def _reach(stack: AsyncExitStack, mode: Mode, url: RedisUrl) -> Any:
    if mode == "cluster":
        cluster = await stack.enter_async_context(Cluster(url))
        if not await cluster.primaries():
            raise exceptions.ConnectionError("the cluster has given its slots to no node")
        return cluster
    opening = through_sentinels(url) if mode == "sentinel" else client_of(url.options, Route())
    client = await stack.enter_async_context(opening)
    await client.ping()
    return client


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
