"""Whether the live totals are current: one probe, whose looks at Kafka every request shares."""

import asyncio
import time
from contextlib import suppress

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from bidcredit.desk.desk import Freshness
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Offsets, Topic
from bidcredit.settings import Settings
from bidcredit.store.store import Store
from bidcredit.stream.backlog import Backlog, Look
from bidcredit.stream.kafka import open_admin, open_consumer
from bidcredit.stream.reading import offsets_at_end
from bidcredit.stream.topics import Cluster, TopicsUnfit, check_topics
from bidcredit.stream.waiting import current_ends

_LOOK_SECONDS = 1
_SURVEY_SECONDS = 3
_ANSWER_SECONDS = 5
_FAILURES = BidcreditError, KafkaError, RedisError, OSError


class FreshnessProbe:
    """It starts when it is first asked, so that a command that never asks pays nothing."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store = settings, store
        self._backlog = Backlog()
        self._cluster: Cluster | None = None
        self._has_no_worker = False
        self._look: Look | None = None
        self._held: list[tuple[Topic, int]] = []
        """The partitions in which all is counted up to an open transaction."""
        self._surveyed, self._looked = asyncio.Event(), asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    async def latest(self) -> Freshness:
        if not self._tasks or any(task.done() for task in self._tasks):
            await self.stop()
            self._tasks = [asyncio.create_task(each()) for each in (self._keep_surveying, self._keep_looking)]
        with suppress(*_FAILURES):
            async with asyncio.timeout(_ANSWER_SECONDS):
                await self._looked.wait()
                if self._has_no_worker:
                    return "no_worker"
                if self._cluster:
                    counted, _ = await self._store.counted(self._cluster.partitions)
                    return self._backlog.judge(time.monotonic(), counted)
        return "unknown"

    async def why_behind(self) -> str:
        if self._held:
            return (
                f"Another producer has left a transaction open on {self._named(self._held)}. "
                "Nothing after it can be counted until it ends."
            )
        waiting = _waiting(self._look) if self._look else []
        return f"The workers are behind{f' on {self._named(waiting)}' if waiting else ''}, or have stopped."

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _named(self, places: list[tuple[Topic, int]]) -> str:
        topic, partition = places[0]
        others = f" and {len(places) - 1} more" if len(places) > 1 else ""
        return f"{self._settings.topic(topic)} partition {partition}{others}"

    async def _keep_looking(self) -> None:
        await self._surveyed.wait()
        while True:
            with suppress(*_FAILURES):
                async with open_consumer(self._settings, isolation_level="read_uncommitted") as consumer:
                    while cluster := self._cluster:
                        # A verdict that Redis has lost leaves its bids uncounted, like any other input.
                        topics = {*CONSUMED, Topic.VERDICTS} - cluster.missing
                        async with asyncio.timeout(_ANSWER_SECONDS):
                            now, counted = time.monotonic(), await self._store.counted(cluster.partitions)
                            ends = await offsets_at_end(
                                consumer, self._settings, topics, range(cluster.partitions)
                            )
                        self._look = Look(now, *counted, ends)
                        self._backlog.note(self._look)
                        self._looked.set()
                        await asyncio.sleep(_LOOK_SECONDS)
            self._looked.set()
            await asyncio.sleep(_LOOK_SECONDS)

    async def _keep_surveying(self) -> None:
        """For what is slow to ask, and cannot make a `current` wrong by being late."""
        while True:
            self._has_no_worker, self._held = await self._survey()
            self._surveyed.set()
            await asyncio.sleep(_SURVEY_SECONDS)

    async def _survey(self) -> tuple[bool, list[tuple[Topic, int]]]:
        """If the broker will not say, the backlog shows a dead worker once an event waits."""
        is_empty = False
        with suppress(*_FAILURES):
            async with asyncio.timeout(3 * _ANSWER_SECONDS):
                try:
                    self._cluster = await check_topics(self._settings)
                except TopicsUnfit:
                    # Events may be waiting on partitions that the looks know nothing of.
                    self._cluster = None
                    raise
                is_empty = await self._group_is_empty()
                if (look := self._look) and (waiting := _waiting(look)):
                    stable: Offsets = await current_ends(self._settings, CONSUMED)
                    return is_empty, [key for key in waiting if stable.get(key) == look.counted.get(key, 0)]
        return is_empty, []

    async def _group_is_empty(self) -> bool:
        async with open_admin(self._settings) as admin:
            try:
                asking = admin.describe_consumer_groups([f"{self._settings.prefix}workers"])
                (answer,) = await asyncio.wait_for(asking, _ANSWER_SECONDS)
            except (KafkaError, TimeoutError):
                return False
        return any(not each["error_code"] and not each["members"] for each in answer.to_object()["groups"])


def _waiting(look: Look) -> list[tuple[Topic, int]]:
    return sorted(key for key, end in look.ends.items() if look.counted.get(key, 0) < end)
