"""The live engine, as the notifier sees it. It joins no group, and writes to neither Kafka nor Redis."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from bidcredit.desk.desk import Freshness
from bidcredit.desk.freshness import FreshnessProbe
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Topic
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.notices.books import Book, Cursor, Lot, Rewound
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.live_book import LiveBook as LivePrices
from bidcredit.settings import Settings
from bidcredit.store.store import Store, open_store
from bidcredit.stream.backlog import GRACE_SECONDS
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.reading import end_offsets, fetch
from bidcredit.stream.topics import Cluster, check_topics

_CHECK_SECONDS = 3
_ANSWER_SECONDS = 20
_MOST_MESSAGES = 1000


class LiveBook(Book):
    def __init__(
        self,
        settings: Settings,
        archive: Path | None = None,
        tariff: str | None = None,
        locations: Path | None = None,
    ) -> None:
        self._settings, self._archive, self._tariff, self._locations = settings, archive, tariff, locations
        self._kafka, self._redis = AsyncExitStack(), AsyncExitStack()
        self._cluster: Cluster | None = None
        self._checked_at = 0.0
        self._consumers: dict[Topic, Any] = {}
        self._store: tuple[Store, FreshnessProbe] | None = None
        self._connecting = asyncio.Lock()

    async def identity(self) -> str:
        async with self._asking_kafka() as cluster:
            return f"{cluster.id} {self._settings.prefix}"

    async def missing(self) -> dict[Topic, str]:
        async with self._asking_kafka() as cluster:
            return {topic: self._settings.topic(topic) for topic in cluster.missing}

    async def read(self, topic: Topic, cursor: Cursor) -> Lot:
        async with self._asking_kafka() as cluster:
            consumer, ends = await self._ends(topic, cluster)
            offsets, values, lost = dict(cursor.offsets), [], 0
            if any(offsets.get(each.partition, 0) > end for each, end in ends.items()):
                raise Rewound
            unread = [each for each, end in ends.items() if offsets.get(each.partition, 0) < end]
            for partition, first in (await consumer.beginning_offsets(unread) if unread else {}).items():
                start = offsets.get(partition.partition, 0)
                lost += max(first - start, 0)
                consumer.seek(partition, max(first, start))
                records = (await fetch(consumer, partition, ends[partition]))[:_MOST_MESSAGES]
                values += [each.value or b"" for each in records]
                offsets[partition.partition] = records[-1].offset + 1 if records else ends[partition]
            is_last = all(offsets.get(each.partition, 0) == end for each, end in ends.items())
            return Lot(values, Cursor(offsets), is_last, lost)

    async def health(self) -> Freshness:
        """A new probe must watch a backlog for a while before it can judge it."""
        async with self._asking_redis() as (_, probe):
            for _attempt in range(2 * GRACE_SECONDS):
                if (health := await probe.latest()) != "unknown":
                    break
                await asyncio.sleep(1)
            return health

    async def snapshots(self) -> dict[str, TotalsSnapshot]:
        async with self._asking_redis() as (store, _):
            return await store.snapshots()

    def prices(self) -> tuple[PricedBook, bool]:
        """With no archive there is no record of any fetch."""
        archive = self._archive or Path("/dev/null")
        return LivePrices(self._settings, archive, self._tariff, self._locations), self._archive is not None

    async def close(self) -> None:
        await self._redis.aclose()
        await self._disconnect()

    async def _ends(self, topic: Topic, cluster: Cluster) -> tuple[Any, dict[TopicPartition, int]]:
        partitions = [TopicPartition(self._settings.topic(topic), each) for each in range(cluster.partitions)]
        if consumer := self._consumers.get(topic):
            return consumer, await consumer.end_offsets(partitions)
        consumer = self._consumers[topic] = await self._kafka.enter_async_context(
            open_consumer(self._settings)
        )
        return consumer, await end_offsets(consumer, partitions)

    @asynccontextmanager
    async def _asking_kafka(self) -> AsyncIterator[Cluster]:
        """A consumer would wait for ever for a broker that is away, and never look for one that has moved."""
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                if self._cluster is None or time.monotonic() - self._checked_at > _CHECK_SECONDS:
                    if (cluster := await check_topics(self._settings)) != self._cluster:
                        await self._disconnect()
                    self._cluster, self._checked_at = cluster, time.monotonic()
                yield self._cluster
        except (BidcreditError, KafkaError, OSError) as error:
            await self._disconnect()
            if isinstance(error, BidcreditError):
                raise
            raise BidcreditError(
                f"Kafka at {self._settings.kafka} does not answer. Check the broker."
            ) from None

    @asynccontextmanager
    async def _asking_redis(self) -> AsyncIterator[tuple[Store, FreshnessProbe]]:
        """Once it has connected, the client reconnects by itself."""
        async with self._connecting:
            if self._store is None:
                store = await self._redis.enter_async_context(open_store(self._settings))
                self._store = store, FreshnessProbe(self._settings, store)
                self._redis.push_async_callback(self._store[1].stop)
        try:
            await self._store[0].usable_meta()
            yield self._store
        except RedisError:
            raise BidcreditError("Redis does not answer. Check that it is running.") from None

    async def _disconnect(self) -> None:
        self._cluster, self._consumers = None, {}
        with suppress(BidcreditError):
            await self._kafka.aclose()
