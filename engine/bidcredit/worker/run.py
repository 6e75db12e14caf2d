"""A worker's life: check, start, keep time, stop."""

import asyncio
import gc
import logging
import signal
import time
from collections.abc import Coroutine
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, cast

from bidcredit import compiled
from bidcredit.counting.outbox import OutboxRecord
from bidcredit.counting.records import MARKET_PARTITION
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import encode
from bidcredit.events.topics import CONSUMED, Offsets, Topic
from bidcredit.settings import Settings
from bidcredit.store.store import Identity, open_store
from bidcredit.stream.kafka import open_consumer, open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.topics import check_topics
from bidcredit.tariff.calendar import SECOND, in_new_york
from bidcredit.tariff.notes import tariff_notes
from bidcredit.tariff.rules import Rules
from bidcredit.worker.access import require_access
from bidcredit.worker.app import build_app
from bidcredit.worker.assigned_shards import AssignedShards
from bidcredit.worker.context import ShardContext
from bidcredit.worker.credit_topic import wait_for_credit_topic
from bidcredit.worker.faust_transport import BatchConsumer, ConsumerContext
from bidcredit.worker.fetching import Fetcher
from bidcredit.worker.gatekeeper import Gatekeeper
from bidcredit.worker.handover import Handover
from bidcredit.worker.health import WorkerHealth
from bidcredit.worker.metrics import Metrics
from bidcredit.worker.monitor import MonitorCallbacks, serving
from bidcredit.worker.preflight import check_store
from bidcredit.worker.recovery import Recovery
from bidcredit.worker.safety import SettingsWatch, require_safe, watch_keys

_log = logging.getLogger(__name__)

_TEND_SECONDS = 1
_TICK_SECONDS = 60
_STOP_SECONDS = 8
_GC_THRESHOLDS = 10_000, 1, 100


@dataclass(frozen=True, kw_only=True)
class WorkerOptions:
    rules: Rules
    follow_wall_clock: bool
    session_timeout_seconds: float
    alert_levels: tuple[Decimal, ...]
    listen: tuple[str, int] | None
    handover_seconds: float = 30
    allow_unsafe_settings: bool = False


async def run_worker(settings: Settings, options: WorkerOptions) -> None:
    """Until SIGTERM or SIGINT. Raises, having committed nothing partial, if it cannot go on."""
    ending = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, ending.set)
    cluster = await check_topics(settings)
    async with (
        open_store(settings) as store,
        open_producer(settings) as producer,
        open_consumer(settings) as consumer,
        open_consumer(settings, isolation_level="read_uncommitted") as gate_consumer,
        open_consumer(settings) as recovery_consumer,
    ):
        await require_access(producer.client, settings, cluster.missing, ticks=options.follow_wall_clock)
        findings = await require_safe(settings, store, allow_unsafe=options.allow_unsafe_settings)
        identity = Identity(options.rules.name, settings.prefix, cluster.partitions, cluster.id)
        generation = await check_store(settings, store, identity)
        if not compiled.in_use():
            _log.warning("The ledger is interpreted, which is slower. Install bidcredit with a C compiler.")
        _log.info("Starting", extra={"tariff": identity.tariff, "generation": generation})
        for text in tariff_notes(options.rules, time.time_ns() // 1000 if options.follow_wall_clock else 0):
            _log.info("%s", text)
        # Or each check of the broker would fetch the metadata of every topic in the cluster.
        producer.client.set_topics([settings.topic(topic) for topic in Topic if topic not in cluster.missing])
        publisher = Publisher(
            producer, settings, patient=True, has_credit_topic=Topic.CREDIT not in cluster.missing
        )
        context = ShardContext(
            store, publisher, options.rules, cluster.partitions, generation, Metrics(), options.alert_levels
        )
        context.metrics.topic_partitions.set(cluster.partitions)
        watch = SettingsWatch(settings, store, context.metrics)
        await watch.note(findings)
        # The collector pauses the worker, so it skips the libraries' objects and runs little and often.
        gc.freeze()
        gc.set_threshold(*_GC_THRESHOLDS)
        if not ending.is_set():
            gate = Gatekeeper(context, gate_consumer, options.follow_wall_clock)
            fetcher = Fetcher(consumer, settings)
            shards = AssignedShards(context, fetcher.seek, gate, Recovery(context, recovery_consumer))
            await _Worker(settings, options, context, fetcher, shards, ending).run(watch)
    _log.info("Stopped")


class _Worker:
    def __init__(
        self,
        settings: Settings,
        options: WorkerOptions,
        context: ShardContext,
        fetcher: Fetcher,
        shards: AssignedShards,
        ending: asyncio.Event,
    ) -> None:
        self._options = options
        self._context = context
        self._fetcher = fetcher
        self._shards = shards
        self._ending = ending
        self._reassigned, self._has_joined = asyncio.Event(), asyncio.Event()
        self._failure: BaseException | None = None
        consumer_context = ConsumerContext(
            settings, options.session_timeout_seconds, fetcher, self._shards.offsets, self._fail
        )
        self._app = build_app(consumer_context, self._shards.process)
        self._app.on_partitions_revoked.connect(self._on_revoked)
        self._app.on_partitions_assigned.connect(self._on_assigned)
        self._consumer = cast(BatchConsumer, self._app.consumer)
        self._handover = Handover(context, options.handover_seconds)
        self._health = WorkerHealth(
            shards, fetcher, self._handover, context.metrics, options.follow_wall_clock
        )

    async def run(self, settings_watch: SettingsWatch) -> None:
        callbacks = MonitorCallbacks(
            self._context.metrics, self._health.refresh_metrics, self._health.why_not_ready
        )
        async with serving(*self._options.listen, callbacks) if self._options.listen else nullcontext():
            duties = [
                self._app.start(),
                self._tend(),
                self._watch(),
                self._hand_over_without_redis(),
                self._health.open_transactions.keep_marking(self._context.store),
                self._shards.keep_gate(),
                self._shards.watch_published(),
                wait_for_credit_topic(self._context.publisher),
                settings_watch.run(),
                watch_keys(self._context.store, self._shards.ledgers),
            ]
            if self._options.follow_wall_clock:
                duties.append(self._keep_time())
            tasks = [asyncio.create_task(self._guarded(duty)) for duty in duties]
            await self._ending.wait()
            self._health.state = "stopping"
            await asyncio.wait([asyncio.create_task(self._stop())], timeout=_STOP_SECONDS)
            for task in tasks:
                task.cancel()
        if self._failure:
            raise self._failure

    async def _stop(self) -> None:
        await self._shards.finish()
        await self._app.stop()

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
        self._health.state = "rebalancing"
        self._shards.pause()

    async def _on_assigned(self, _: Any, /, *arguments: Any, **__: Any) -> None:
        partitions = {each.partition for each in arguments[0]}
        if (
            len(arguments[0]) != len(partitions) * len(CONSUMED)
            or max(partitions, default=0) >= self._context.partitions
        ):
            self._fail(
                BidcreditError(
                    "The topics' partition counts have changed. Make them equal, "
                    "and run `bidcredit rebuild --replace`."
                )
            )
        elif not self._ending.is_set():
            self._shards.assign(partitions)
            self._fetcher.assign(partitions)
            # Faust seeks too, but may have done so already, and assigning forgets that.
            self._fetcher.seek(self._shards.offsets())
            self._health.state = None
            self._reassigned.set()
            self._has_joined.set()
            _log.info("Assigned partitions", extra={"partitions": sorted(partitions)})

    async def _tend(self) -> None:
        mirrored: Offsets = {}
        await self._has_joined.wait()  # Until then, Faust may have no consumer to poll.
        while not self._ending.is_set():
            self._reassigned.clear()
            await self._shards.tend()
            self._health.tended()
            await self._consumer.stay_in_group()
            if (committed := self._shards.offsets()) and committed != mirrored:
                await self._consumer.mirror_offsets(committed)
                mirrored = committed
            with suppress(TimeoutError):
                await asyncio.wait_for(self._reassigned.wait(), _TEND_SECONDS)

    async def _hand_over_without_redis(self) -> None:
        await self._has_joined.wait()
        await self._handover.run(self._consumer.set_away)

    async def _watch(self) -> None:
        """Apart from `_tend`, which waits for as long as Redis is away."""
        while not self._ending.is_set():
            if self._app.crashed:
                raise self._app.crash_reason or RuntimeError("Faust has crashed")
            if self._shards.are_recounting():
                # It may take minutes, and whoever took the shard over would only have to begin again.
                await self._consumer.stay_in_group()
            await self._health.check(self._context.publisher)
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
                await self._context.publisher.publish(
                    [OutboxRecord(Topic.MARKET, MARKET_PARTITION, None, tick)]
                )
                published = now
            await asyncio.sleep(1 - time.time() % 1)
