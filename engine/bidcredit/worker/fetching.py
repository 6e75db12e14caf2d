"""Fetches a worker's partitions in whole batches, from the offsets that it is given."""

import asyncio
from collections.abc import Callable
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import NoOffsetForPartitionError, OffsetOutOfRangeError

from bidcredit.counting.batch import Batch
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Offsets, Topic
from bidcredit.settings import Settings
from bidcredit.stream.records import records_of
from bidcredit.worker.in_step import Cursor, backlog, furthest_back
from bidcredit.worker.referred_events import follow_references

_RECORDS_PER_FETCH = 8000
_RECORDS_PER_DRAW = 500
_PATIENCE_SECONDS = 1
_SECONDS_BETWEEN_LOOKS = 0.02


class Fetcher:
    """Seeks and fetches both run on the worker's loop, so each batch can be marked with its true start."""

    def __init__(self, consumer: Any, settings: Settings) -> None:
        self.full_shards: Callable[[], set[int]] = set
        """Those that have enough waiting. The others are fetched for meanwhile."""
        self._consumer = consumer
        self._settings = settings
        self._topics = {settings.topic(topic): topic for topic in CONSUMED}
        self._next: dict[TopicPartition, int] = {}
        """Where each partition's next batch starts, once it has been sought."""
        self._cursors: dict[TopicPartition, Cursor] = {}

    def assign(self, partitions: set[int]) -> None:
        """None is read until it has been sought."""
        self._next, self._cursors = {}, {}
        self._consumer.assign([TopicPartition(name, each) for name in self._topics for each in partitions])

    def seek(self, offsets: Offsets) -> None:
        assigned = self._consumer.assignment()
        for (topic, number), offset in offsets.items():
            if (partition := TopicPartition(self._settings.topic(topic), number)) in assigned:
                self._consumer.seek(partition, offset)
                self._next[partition] = offset

    def cursors(self) -> dict[tuple[Topic, int], Cursor]:
        return {(self._topics[each.topic], each.partition): at for each, at in self._cursors.items()}

    async def fetch(self, seconds: float) -> list[Batch]:
        batches: dict[TopicPartition, Batch] = {}
        try:
            await self._draw_in_step(batches, seconds)
        except NoOffsetForPartitionError:
            pass
        except OffsetOutOfRangeError as error:
            self._refuse_missing_records(error.args[0])
        await follow_references(self._settings, batches.values())
        return list(batches.values())

    async def _draw_in_step(self, batches: dict[TopicPartition, Batch], seconds: float) -> None:
        full = self.full_shards()
        wanted = [each for each in self._next if each.partition not in full] if full else []
        if full and not wanted:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            return

        def cursors() -> dict[TopicPartition, Cursor]:
            return (
                {each: at for each, at in self._cursors.items() if each.partition not in full}
                if full
                else self._cursors
            )

        if backlog(cursors()) <= _RECORDS_PER_DRAW:
            wait = _SECONDS_BETWEEN_LOOKS if full else seconds
            count = await self._draw(batches, wanted, _RECORDS_PER_DRAW, wait)
        else:
            count = await self._draw(batches, furthest_back(cursors()), _RECORDS_PER_DRAW, _PATIENCE_SECONDS)
            # A partition that cannot be read just now slows the others, but does not stop them.
            count = count or await self._draw(batches, wanted, _RECORDS_PER_FETCH, 0)
        while 0 < count < _RECORDS_PER_FETCH and (due := furthest_back(cursors())):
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
        consumer = self._consumer
        fetched = await consumer.getmany(*partitions, timeout_ms=seconds * 1000, max_records=most)
        # Nothing below suspends: a partition that has been sought has its position at hand.
        for partition, start in self._next.items():
            # The position also moves past aborted records and transaction markers.
            end = self._next[partition] = await consumer.position(partition)
            records, last = fetched.get(partition, []), self._cursors.get(partition)
            time = records[-1].timestamp or 0 if records else last.time if last else 0
            self._cursors[partition] = Cursor(
                end, consumer.last_stable_offset(partition) or end, time, consumer.highwater(partition) or end
            )
            if end > start:
                topic = self._topics[partition.topic]
                batch = Batch(topic, partition.partition, start, end, records_of(records, topic))
                batches[partition] = batch.after(batches.get(partition))
        return sum(map(len, fetched.values()))

    def _refuse_missing_records(self, offsets: dict[TopicPartition, int]) -> None:
        for partition, offset in offsets.items():
            if partition in self._next:
                raise BidcreditError(
                    f"{partition.topic} partition {partition.partition} has no offset {offset}, which is the "
                    "next to count. Start the worker again to learn why."
                )
