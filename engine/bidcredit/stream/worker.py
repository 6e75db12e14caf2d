"""A worker's life: check, start, keep time, stop."""

import asyncio
import logging
import signal
import time
from collections.abc import Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.settings import Settings
from bidcredit.store.layout import Outgoing
from bidcredit.store.store import open_store
from bidcredit.stream.app import build_app
from bidcredit.stream.batching import BatchConsumer, Hooks
from bidcredit.stream.kafka import open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.records import MARKET_PARTITION
from bidcredit.stream.shard import Surroundings
from bidcredit.stream.shards import Offsets, Shards
from bidcredit.stream.topics import check_topics
from bidcredit.tariff.calendar import SECOND, in_new_york
from bidcredit.tariff.rules import Rules

_log = logging.getLogger(__name__)

_TEND_SECONDS = 1
_TICK_SECONDS = 60
_STOP_SECONDS = 8


@dataclass(frozen=True, kw_only=True)
class WorkerOptions:
    rules: Rules
    follow_wall_clock: bool
    session_timeout_seconds: float
    heartbeat_file: Path | None


async def run_worker(settings: Settings, options: WorkerOptions) -> None:
    """Until SIGTERM or SIGINT. Raises, having committed nothing partial, if it cannot go on."""
    cluster = await check_topics(settings)
    async with open_store(settings) as store, open_producer(settings) as producer:
        await store.bind(
            {
                "tariff": options.rules.name,
                "prefix": settings.prefix,
                "partitions": str(cluster.partitions),
                "cluster": cluster.id,
            }
        )
        if await store.is_volatile():
            _log.warning("Redis has no append-only file, so a restart loses commits. Set appendonly yes.")
        publisher = Publisher(producer, settings, patient=True)
        around = Surroundings(store, publisher, options.rules, cluster.partitions)
        await _Worker(settings, options, around).run()


class _Worker:
    def __init__(self, settings: Settings, options: WorkerOptions, around: Surroundings) -> None:
        self._options = options
        self._publisher = around.publisher
        self._shards = Shards(around, self._seek)
        self._ending = asyncio.Event()
        self._failure: BaseException | None = None
        hooks = Hooks(settings, options.session_timeout_seconds, self._shards.stored_offsets, self._fail)
        self._app = build_app(hooks, self._shards.process)
        self._app.on_partitions_revoked.connect(self._on_revoked)
        self._app.on_partitions_assigned.connect(self._on_assigned)

    async def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._ending.set)
        duties = [self._app.start(), self._tend()]
        if self._options.follow_wall_clock:
            duties.append(self._keep_time())
        tasks = [asyncio.create_task(self._guarded(duty)) for duty in duties]
        await self._ending.wait()
        await asyncio.wait([asyncio.create_task(self._stop())], timeout=_STOP_SECONDS)
        for task in tasks:
            task.cancel()
        if self._failure:
            raise self._failure
        _log.info("Stopped")

    async def _stop(self) -> None:
        await self._shards.finish()
        await self._app.stop()

    @property
    def _consumer(self) -> BatchConsumer:
        return cast(BatchConsumer, self._app.consumer)

    async def _seek(self, offsets: Offsets) -> None:
        await self._consumer.seek_to(offsets)

    def _fail(self, error: BaseException) -> None:
        if not self._ending.is_set():
            self._failure = error
            self._ending.set()
            self._shards.assign(set())

    async def _guarded(self, duty: Coroutine[Any, Any, None]) -> None:
        try:
            await duty
        except Exception as error:
            self._fail(error)

    async def _on_revoked(self, *_: Any, **__: Any) -> None:
        self._shards.pause()

    async def _on_assigned(self, _: Any, /, *arguments: Any, **__: Any) -> None:
        [assigned] = arguments
        if not self._ending.is_set():
            self._shards.assign({each.partition for each in assigned})
            _log.info("Assigned partitions %s", sorted(self._shards.assigned))

    async def _tend(self) -> None:
        mirrored: Offsets = {}
        while not self._ending.is_set():
            if self._app.crashed:
                raise self._app.crash_reason or RuntimeError("Faust has crashed")
            await self._shards.tend()
            if (committed := self._shards.committed_offsets()) and committed != mirrored:
                await self._consumer.mirror_offsets(committed)
                mirrored = committed
            if self._options.heartbeat_file and self._app.rebalancing_count and not self._app.rebalancing:
                self._options.heartbeat_file.touch()
            await asyncio.sleep(_TEND_SECONDS)

    async def _keep_time(self) -> None:
        """One worker speaks for all, at the turn of each minute, since deadlines fall on whole minutes."""
        published = 0
        while not self._ending.is_set():
            now = int(time.time())
            if (
                MARKET_PARTITION in self._shards.assigned
                and now // _TICK_SECONDS > published // _TICK_SECONDS
            ):
                tick = encode({"type": "clock_advanced", "at": in_new_york(now * SECOND)})
                await self._publisher.publish([Outgoing(Topic.MARKET, MARKET_PARTITION, None, tick)])
                published = now
            await asyncio.sleep(1 - time.time() % 1)
