"""Makes Faust hand an agent each fetched batch whole, from the offsets that Redis holds.

Stock Faust spends several asyncio tasks on each record, and keeps its place in Kafka, where it cannot be
committed together with the totals. Every use of Faust's private parts is in this module.
"""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, cast

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import KafkaError, NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Topic
from bidcredit.settings import Settings
from bidcredit.stream.batch import Batch
from bidcredit.stream.kafka import consumer_options
from bidcredit.stream.shards import Offsets

_RECORDS_PER_FETCH = 4000
_MIRROR_SECONDS = 2


@dataclass(frozen=True)
class Hooks:
    """What the consumer needs of the worker."""

    settings: Settings
    session_timeout_seconds: float
    offsets: Callable[[], Offsets]
    fail: Callable[[BaseException], None]


class Cursor(NamedTuple):
    fetched: int
    end: int


class BatchTransport(driver.Transport):
    hooks: Hooks

    def create_consumer(self, callback: Any, **kwargs: Any) -> "BatchConsumer":
        return BatchConsumer(self, callback=callback, loop=self.loop, **kwargs)


class BatchConsumer(driver.Consumer):
    """Its topics must have acks off, so that Faust neither tracks nor commits an offset."""

    @property
    def hooks(self) -> Hooks:
        return cast(BatchTransport, self.transport).hooks

    @property
    def _batch_thread(self) -> "_BatchThread":
        return cast(_BatchThread, self._thread)

    def _new_consumer_thread(self) -> "_BatchThread":
        return _BatchThread(self, loop=self.loop, beacon=self.beacon)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Faust calls this after each rebalance. It is told of no offsets, so it filters no batch out."""
        await self.seek_to(self.hooks.offsets())
        return {}

    async def seek_to(self, offsets: Offsets) -> None:
        await self._batch_thread.call_thread(self._batch_thread.seek_to, self._named(offsets))

    async def mirror_offsets(self, offsets: Offsets) -> None:
        """Copies offsets to the consumer group for the sake of lag monitors. Nothing reads them back."""
        await self._batch_thread.call_thread(self._batch_thread.mirror, self._named(offsets))

    def cursors(self) -> dict[tuple[Topic, int], Cursor]:
        topics = {self.hooks.settings.topic(topic): topic for topic in CONSUMED}
        return {(topics[each.topic], each.partition): at for each, at in self._batch_thread.cursors.items()}

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:  # noqa: ASYNC109
        try:
            return await self._batch_thread.call_thread(self._batch_thread.fetch, timeout)
        except (BidcreditError, KafkaError) as error:
            self.hooks.fail(error)
            await self.sleep(timeout)
            return {}

    def on_buffer_full(self, tp: TP) -> None:
        """A full queue blocks the fetcher, which is enough. Faust would also stop for a second at a time."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's warnings about slow commits are about offsets that it does not hold here."""

    def _named(self, offsets: Offsets) -> dict[TopicPartition, int]:
        name = self.hooks.settings.topic
        return {TopicPartition(name(topic), partition): at for (topic, partition), at in offsets.items()}


class _BatchThread(driver.AIOKafkaConsumerThread):
    """Seeks and fetches both run on this thread's loop, so each batch can be marked with its true start."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._next: dict[TopicPartition, int] | None = None
        """Where each partition's next batch starts, once it has been sought. None during a rebalance."""
        self._serial = count(1)
        self.cursors: dict[TopicPartition, Cursor] = {}
        """Replaced whole, since the other thread reads it."""

    @property
    def _hooks(self) -> Hooks:
        return cast(BatchConsumer, self.consumer).hooks

    def _create_worker_consumer(self, transport: Any) -> Any:
        session_ms = int(self._hooks.session_timeout_seconds * 1000)
        return AIOKafkaConsumer(
            **consumer_options(self._hooks.settings),
            group_id=self.app.conf.id,
            # With equal partition counts, this gives one worker the same partitions of every topic.
            partition_assignment_strategy=[RangePartitionAssignor],
            session_timeout_ms=session_ms,
            request_timeout_ms=session_ms + 10_000,
            heartbeat_interval_ms=1000,
        )

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._next = None
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self._next = {}
        await super().on_partitions_assigned(assigned, generation_id)

    async def seek_to(self, offsets: dict[TopicPartition, int]) -> None:
        consumer = self._ensure_consumer()
        if self._next is not None:
            for partition in offsets.keys() & consumer.assignment():
                consumer.seek(partition, offsets[partition])
                self._next[partition] = offsets[partition]

    async def mirror(self, offsets: dict[TopicPartition, int]) -> None:
        consumer = self._ensure_consumer()
        ours = {partition: offsets[partition] for partition in offsets.keys() & consumer.assignment()}
        if ours:  # A rebalance may have taken them all, and aiokafka raises on an empty commit.
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(consumer.commit(ours), _MIRROR_SECONDS)

    async def fetch(self, seconds: float) -> dict[TP, list[Any]]:
        """One stand-in record for each partition, whose value is the batch."""
        if not self.consumer.flow_active:
            return {}
        try:
            fetched = await self._ensure_consumer().getmany(
                timeout_ms=seconds * 1000, max_records=_RECORDS_PER_FETCH
            )
        except NoOffsetForPartitionError:
            return {}
        except OffsetOutOfRangeError as error:
            self._refuse_missing_records(error.args[0])
            return {}
        return await self._as_batches(fetched)

    async def _as_batches(self, fetched: dict[TopicPartition, list[Any]]) -> dict[TP, list[Any]]:
        """Nothing here suspends: a partition that has been sought has its position at hand."""
        consumer, starts = self._ensure_consumer(), self._next or {}
        batches, cursors = {}, {}
        for topic in CONSUMED:
            name = self._hooks.settings.topic(topic)
            for partition in [each for each in starts if each.topic == name]:
                # The position also moves past aborted records and transaction markers.
                start, end = starts[partition], await consumer.position(partition)
                starts[partition] = end
                cursors[partition] = Cursor(end, consumer.last_stable_offset(partition) or end)
                if end > start:
                    batch = Batch(topic, partition.partition, start, end, fetched.get(partition, []))
                    # Faust drops a record whose offset is below the last, as it would be after a seek back.
                    stand_in = ConsumerRecord(
                        *partition, next(self._serial), 0, 0, None, batch, None, 0, 0, ()
                    )
                    batches[TP(*partition)] = [stand_in]
        self.cursors = cursors
        return batches

    def _refuse_missing_records(self, offsets: dict[TopicPartition, int]) -> None:
        for partition, offset in offsets.items():
            if self._next and partition in self._next:
                raise BidcreditError(
                    f"{partition.topic} partition {partition.partition} has no offset {offset}, which is the "
                    "next to count. Start the worker again to learn why."
                )
