"""Checks all that the live engine depends on, and changes nothing."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, contextmanager

from aiokafka.errors import KafkaError, for_code
from redis.exceptions import RedisError

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED
from bidcredit.findings import Finding, Level
from bidcredit.settings import Settings
from bidcredit.store.inventory import KeysLost
from bidcredit.store.lost_keys import lost_in_store
from bidcredit.store.store import COMPACTED_INPUT, Meta, Store, open_store
from bidcredit.stream.holes import HistoryLost
from bidcredit.stream.kafka import open_admin, open_consumer
from bidcredit.stream.reading import require_intact
from bidcredit.stream.topic_settings import RECORD, topic_findings
from bidcredit.stream.topics import Cluster, TopicsUnfit, check_topics
from bidcredit.stream.waiting import current_ends
from bidcredit.worker.preflight import StoreUnfit, check_offsets, has_published, require_same
from bidcredit.worker.safety import redis_findings

_POLL_SECONDS = 0.2


async def examine(settings: Settings, tariff: str | None, patience: float) -> list[Finding]:
    """`tariff` is the name of the workers' rules. An event may wait for `patience` seconds to be counted."""
    doctor = _Doctor(settings)
    async with AsyncExitStack() as stack:
        cluster, store, meta = await doctor.kafka(), None, None
        with doctor.checking("redis", "Redis answers."):
            store = await stack.enter_async_context(open_store(settings))
        if store:
            meta = await doctor.redis(store, cluster)
        if cluster and store and meta:
            await doctor.together(cluster, store, meta, tariff, patience)
    return doctor.findings


class _Doctor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.findings: list[Finding] = []

    @contextmanager
    def checking(self, check: str, if_fine: str) -> Iterator[None]:
        """One check that fails does not keep the others from being made."""
        before = len(self.findings)
        try:
            yield
        except (TopicsUnfit, StoreUnfit, HistoryLost, KeysLost) as error:
            self._add(Level.UNSAFE, check, str(error))
        except BidcreditError as error:
            self._add(Level.UNCHECKED, check, str(error))
        except (KafkaError, RedisError, OSError, ValueError, KeyError) as error:
            self._add(Level.UNCHECKED, check, f"It could not be read: {error!r}.")
        if len(self.findings) == before:
            self._add(Level.OK, check, if_fine)

    def _add(self, level: Level, check: str, message: str) -> None:
        self.findings.append(Finding(level, check, message))

    async def kafka(self) -> Cluster | None:
        settings, cluster = self._settings, None
        with self.checking("kafka", "Kafka answers, and has every topic."):
            cluster = await check_topics(settings)
            for topic in sorted(cluster.missing):
                message = f"Kafka has no topic {settings.topic(topic)}. Run `bidcredit topics create`."
                self._add(Level.WARNING, "kafka", message)
        if cluster is None:
            return None
        with self.checking("topic settings", "The topics keep every record, on enough brokers."):
            self.findings += await topic_findings(settings)
        with self.checking("history", "The input topics and verdicts have lost no record."):
            await require_intact(settings, [each for each in RECORD if each not in cluster.missing])
        return cluster

    async def redis(self, store: Store, cluster: Cluster | None) -> Meta | None:
        with self.checking("redis settings", "Redis evicts no key of ours, and syncs each commit to disk."):
            self.findings += await redis_findings(store)
        meta = None
        with self.checking("store", "Redis has a store."):
            meta = await self._usable_meta(store, cluster)
        if meta:
            with self.checking("keys", "No key is missing."):
                if lost := await lost_in_store(store, meta.identity.partitions):
                    raise KeysLost(lost)
        return meta

    async def _usable_meta(self, store: Store, cluster: Cluster | None) -> Meta | None:
        if await store.meta() is None:
            if cluster and await has_published(self._settings):
                raise StoreUnfit(
                    "Redis has no store, though changes have been published. Check --redis or, if the "
                    "store was lost, run `bidcredit rebuild`."
                )
            self._add(Level.WARNING, "store", "Redis has no store yet. The first worker makes it.")
            return None
        meta = await store.usable_meta()
        if await store.had_compacted_input():
            self._add(Level.UNSAFE, "store", COMPACTED_INPUT)
        return meta

    async def together(
        self, cluster: Cluster, store: Store, meta: Meta, tariff: str | None, patience: float
    ) -> None:
        settings, stored = self._settings, meta.identity
        with self.checking("identity", f"The store was counted from these topics, under {stored.tariff}."):
            ours = stored._replace(prefix=settings.prefix, partitions=cluster.partitions, cluster=cluster.id)
            require_same(stored, ours._replace(tariff=tariff or stored.tariff))
            async with open_consumer(settings) as consumer:
                await check_offsets(settings, store, consumer)
        if self.findings[-1].level is not Level.OK:
            return
        with self.checking("workers", "The group has a worker."):
            await self._workers()
        with self.checking(
            "lag", "Every event that was there has been counted, and no transaction holds any up."
        ):
            self.findings += [each async for each in self._backlog(store, cluster.partitions, patience)]

    async def _workers(self) -> None:
        name = f"{self._settings.prefix}workers"
        async with open_admin(self._settings) as admin:
            try:
                (answer,) = await admin.describe_consumer_groups([name])
                (group,) = answer.to_object()["groups"]
                if group["error_code"]:
                    raise for_code(group["error_code"])
            except KafkaError as error:
                message = (
                    f"Kafka does not show the group {name} ({type(error).__name__}). Allow Describe on it."
                )
                self._add(Level.WARNING, "workers", message)
                return
        if not group["members"]:
            message = "No worker is running, so new events are not counted. Start `bidcredit worker`."
            self._add(Level.WARNING, "workers", message)

    async def _backlog(self, store: Store, partitions: int, patience: float) -> AsyncIterator[Finding]:
        """Only what is still waiting after `patience` counts, since a busy market is never all counted."""
        deadline = asyncio.get_running_loop().time() + patience
        ends = await current_ends(self._settings, CONSUMED, committed=False)
        while True:
            counted, _ = await store.counted(partitions)
            waiting = {place: end for place, end in ends.items() if counted.get(place, 0) < end}
            if not waiting:
                return
            if asyncio.get_running_loop().time() >= deadline:
                break
            await asyncio.sleep(_POLL_SECONDS)
        stable = await current_ends(self._settings, CONSUMED)
        for (topic, number), end in waiting.items():
            if stable[topic, number] < end:
                yield Finding(
                    Level.UNSAFE,
                    "transaction",
                    f"A producer has left a transaction open on {self._settings.topic(topic)} partition "
                    f"{number}, at offset {stable[topic, number]}, and nothing after it can be counted. "
                    "Have it commit or abort.",
                )
        readable = sum(
            max(min(end, stable[place]) - counted.get(place, 0), 0) for place, end in waiting.items()
        )
        if readable:
            yield Finding(
                Level.UNSAFE,
                "lag",
                f"Records have waited over {patience:g} seconds to be counted ({readable:,} in all), so the "
                "totals may be too low. Start a worker, or read the workers' /readyz and logs.",
            )
