"""Gathers the batches that come for a shard while it is busy, so that they share its next commit."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeAlias

from bidcredit.counting.batch import Batch

MoreComing: TypeAlias = Callable[[], Awaitable[bool]]
"""Whether more batches are waiting, or come within a moment."""
Process: TypeAlias = Callable[[list[Batch], MoreComing], Awaitable[None]]

_MOST_RECORDS = 8000
_MOMENT_SECONDS = 0.02


class Inbox:
    """Shards work side by side, so that one counts while another waits for Redis or the broker."""

    def __init__(self, process: Process, fail: Callable[[BaseException], None]) -> None:
        self._batches: list[Batch] = []
        self._records = 0
        self._filled = asyncio.Event()
        self._task = asyncio.create_task(self._hand_over(process, fail))

    def is_full(self) -> bool:
        return self._records >= _MOST_RECORDS

    def put(self, batch: Batch) -> None:
        """It never waits, which would hold up the other shards' batches. A full one is not fetched for."""
        self._batches.append(batch)
        self._records += len(batch.records) or 1
        self._filled.set()

    async def _more_coming(self) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(_MOMENT_SECONDS):
                await self._filled.wait()
        return self._filled.is_set()

    async def _hand_over(self, process: Process, fail: Callable[[BaseException], None]) -> None:
        while True:
            await self._filled.wait()
            batches, self._batches, self._records = self._batches, [], 0
            self._filled.clear()
            try:
                await process(batches, self._more_coming)
            except Exception as error:
                fail(error)
