"""Gives a worker's partitions to the others while it cannot write to Redis."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from redis.exceptions import RedisError

from bidcredit.store.connection import retry_until_available
from bidcredit.worker.context import ShardContext

_log = logging.getLogger(__name__)
_PAUSE_SECONDS = 1
_ANSWER_SECONDS = 5


class Handover:
    def __init__(self, context: ShardContext, seconds: float) -> None:
        self.is_away = False
        self._context, self._seconds = context, seconds

    async def run(self, set_away: Callable[[bool], Awaitable[None]]) -> None:
        """It asks Redis for itself, since a shard that is slow may only be loading a large book."""
        failing_since: float | None = None
        while True:
            began = time.monotonic()
            if await self._can_write():
                failing_since = None
            elif failing_since is None:
                # One failure proves nothing: the worker itself may have been frozen.
                failing_since = max(began, time.monotonic() - _ANSWER_SECONDS)
                continue
            is_away = failing_since is not None and time.monotonic() - failing_since >= self._seconds
            if is_away != self.is_away:
                self.is_away = is_away
                if is_away:
                    _log.warning("Handing the partitions over, until Redis can be written")
                    self._context.metrics.handovers.inc()
                else:
                    _log.info("Joining the consumer group again")
                await set_away(is_away)
            await asyncio.sleep(_PAUSE_SECONDS)

    async def _can_write(self) -> bool:
        try:
            async with asyncio.timeout(min(_ANSWER_SECONDS, self._seconds / 2)):
                await retry_until_available(self._write_nothing)
        except (TimeoutError, RedisError):
            return False
        return True

    async def _write_nothing(self) -> None:
        store = self._context.store
        async with store.client.pipeline(transaction=False) as pipeline:
            for partition in range(self._context.partitions):
                pipeline.hdel(store.keys.shard(partition), "probe")
            await pipeline.execute()
