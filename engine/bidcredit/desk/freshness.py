"""Whether the live totals are current: one probe, whose last answer every request shares."""

import asyncio
import time
from collections import deque
from typing import Literal

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from bidcredit.desk.desk import Freshness
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Offsets
from bidcredit.settings import Settings
from bidcredit.store.store import Store
from bidcredit.stream.kafka import open_admin
from bidcredit.stream.waiting import current_ends

GRACE_SECONDS = 10
"""How long a record may wait to be counted."""

_PAUSE_SECONDS = 3
_ANSWER_SECONDS = 5
_PROBE_SECONDS = 15


class Backlog:
    """Holds the workers to where the topics ended a while ago, since a busy market is never all counted."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, Offsets]] = deque()

    def judge(self, now: float, ends: Offsets, counted: Offsets) -> Literal["current", "behind", "unknown"]:
        self._seen.append((now, ends))
        while len(self._seen) > 1 and now - self._seen[1][0] >= GRACE_SECONDS:
            self._seen.popleft()
        then, due = self._seen[0]
        if all(counted.get(place, 0) >= end for place, end in due.items()):
            return "current"
        # What was there at the first look may have waited a moment or a week.
        return "behind" if now - then >= GRACE_SECONDS else "unknown"


class FreshnessProbe:
    """It starts when it is first asked, so that a command that never asks pays nothing."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store = settings, store
        self._backlog = Backlog()
        self._latest: Freshness = "unknown"
        self._answered = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    async def latest(self) -> Freshness:
        if self._task is None or self._task.done():
            self._latest, self._task = "unknown", asyncio.create_task(self._repeat())
        try:
            await asyncio.wait_for(self._answered.wait(), _ANSWER_SECONDS)
        except TimeoutError:
            return "unknown"
        return self._latest

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)

    async def _repeat(self) -> None:
        while True:
            try:
                self._latest = await asyncio.wait_for(self._look(), _PROBE_SECONDS)
            except (BidcreditError, RedisError, OSError):
                self._latest = "unknown"
            self._answered.set()
            await asyncio.sleep(_PAUSE_SECONDS)

    async def _look(self) -> Freshness:
        ends = await current_ends(self._settings, CONSUMED)
        is_empty = await self._group_is_empty()
        counted = {
            (topic, partition): each.offset
            for partition in {partition for _, partition in ends}
            for topic, each in (await self._store.progress(partition)).items()
        }
        backlog = self._backlog.judge(time.monotonic(), ends, counted)
        return "no_worker" if is_empty else backlog

    async def _group_is_empty(self) -> bool:
        """Not if the broker will not say. The backlog then shows a dead worker, once an event waits."""
        async with open_admin(self._settings) as admin:
            try:
                asking = admin.describe_consumer_groups([f"{self._settings.prefix}workers"])
                (answer,) = await asyncio.wait_for(asking, _ANSWER_SECONDS)
            except (KafkaError, TimeoutError):
                return False
        return any(not each["error_code"] and not each["members"] for each in answer.to_object()["groups"])
