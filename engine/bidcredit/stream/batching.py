"""Makes Faust hand an agent each fetched batch whole, from the offsets that Redis holds.

Stock Faust spends several asyncio tasks on each record, and keeps its place in Kafka, where it cannot be
committed together with the totals. Every use of Faust's private parts is in this module.
"""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, cast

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
from bidcredit.stream.pace import Cursor, backlog, furthest_back
from bidcredit.stream.records import records_of
from bidcredit.stream.shards import Offsets

_RECORDS_PER_FETCH = 8000
_RECORDS_PER_DRAW = 500
_PATIENCE_SECONDS = 1
_MIRROR_SECONDS = 2


@dataclass(frozen=True)
class Hooks:
    """What the consumer needs of the worker."""

    settings: Settings
    session_timeout_seconds: float
    offsets: Callable[[], Offsets]
    fail: Callable[[BaseException], None]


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
        thread = self._batch_thread
        return {(thread.topics[each.topic], each.partition): at for each, at in thread.cursors.items()}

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

    @cached_property
    def topics(self) -> dict[str, Topic]:
        return {self._hooks.settings.topic(topic): topic for topic in CONSUMED}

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
        self._next, self.cursors = {}, {}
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
        """One stand-in record for each topic, whose value is its batches."""
        if not self.consumer.flow_active:
            return {}
        batches: dict[TopicPartition, Batch] = {}
        try:
            await self._draw_in_step(batches, seconds)
        except NoOffsetForPartitionError:
            pass
        except OffsetOutOfRangeError as error:
            self._refuse_missing_records(error.args[0])
        stand_ins = {}
        for topic in CONSUMED:
            if own := [batch for batch in batches.values() if batch.topic is topic]:
                place = TP(self._hooks.settings.topic(topic), own[0].partition)
                # Faust drops a record whose offset is below the last, as it would be after a seek back.
                stand_ins[place] = [
                    ConsumerRecord(*place, next(self._serial), 0, 0, None, own, None, 0, 0, ())
                ]
        return stand_ins

    async def _draw_in_step(self, batches: dict[TopicPartition, Batch], seconds: float) -> None:
        if backlog(self.cursors) <= _RECORDS_PER_DRAW:
            count = await self._draw(batches, [], _RECORDS_PER_DRAW, seconds)
        else:
            count = await self._draw(
                batches, furthest_back(self.cursors), _RECORDS_PER_DRAW, _PATIENCE_SECONDS
            )
            # A partition that cannot be read just now slows the others, but does not stop them.
            count = count or await self._draw(batches, [], _RECORDS_PER_FETCH, 0)
        while 0 < count < _RECORDS_PER_FETCH and (due := furthest_back(self.cursors)):
            drawn = await self._draw(batches, due, _RECORDS_PER_DRAW, 0)
            if not drawn:
                break
            count += drawn

    async def _draw(
        self,
        batches: dict[TopicPartition, Batch],
        partitions: list[TopicPartition],
        most: int,
        seconds: float,
    ) -> int:
        """Adds to `batches` from those partitions or, with none, from any. Returns the number of records."""
        consumer = self._ensure_consumer()
        fetched = await consumer.getmany(*partitions, timeout_ms=seconds * 1000, max_records=most)
        # Nothing below suspends: a partition that has been sought has its position at hand.
        starts, cursors = self._next or {}, {}
        for partition, start in starts.items():
            # The position also moves past aborted records and transaction markers.
            end = starts[partition] = await consumer.position(partition)
            records, last = fetched.get(partition, []), self.cursors.get(partition)
            time = records[-1].timestamp or 0 if records else last.time if last else 0
            cursors[partition] = Cursor(end, consumer.last_stable_offset(partition) or end, time)
            if end > start:
                topic = self.topics[partition.topic]
                batch = Batch(topic, partition.partition, start, end, records_of(records, topic))
                batches[partition] = batch.after(batches.get(partition))
        self.cursors = cursors
        return sum(map(len, fetched.values()))

    def _refuse_missing_records(self, offsets: dict[TopicPartition, int]) -> None:
        for partition, offset in offsets.items():
            if self._next and partition in self._next:
                raise BidcreditError(
                    f"{partition.topic} partition {partition.partition} has no offset {offset}, which is the "
                    "next to count. Start the worker again to learn why."
                )
