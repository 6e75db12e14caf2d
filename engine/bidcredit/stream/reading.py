"""Reading topics outside the workers' group: to their present end, or as they grow."""

import heapq
import time
from collections import deque
from collections.abc import AsyncGenerator, Iterable, Sequence
from itertools import product
from typing import Any

from aiokafka import TopicPartition

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Offsets, Topic
from bidcredit.settings import Settings
from bidcredit.stream.holes import HistoryLost as HistoryLost
from bidcredit.stream.holes import require_no_holes
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.topics import check_topics

_POLL_MS = 50
_TAIL_RECORDS = 100
_STALL_SECONDS = 30


async def partitions_of(settings: Settings, topics: Iterable[Topic]) -> list[TopicPartition]:
    topics = list(topics)
    count = (await check_topics(settings, needing=topics)).partitions
    return [TopicPartition(settings.topic(topic), number) for topic in topics for number in range(count)]


async def end_offsets(consumer: Any, partitions: list[TopicPartition]) -> dict[TopicPartition, int]:
    """Assigns the partitions, and leaves the consumer at their ends, short of any open transaction."""
    consumer.assign(partitions)
    ends: dict[TopicPartition, int] = await consumer.end_offsets(partitions)
    for partition, offset in ends.items():
        consumer.seek(partition, offset)
    return ends


async def offsets_at_end(
    consumer: Any, settings: Settings, topics: Iterable[Topic], partitions: Iterable[int]
) -> Offsets:
    """Short of any open transaction, unless the consumer reads uncommitted records."""
    places = product(topics, partitions)
    wanted = {TopicPartition(settings.topic(topic), number): (topic, number) for topic, number in places}
    found = await consumer.end_offsets(list(wanted))
    return {place: found[partition] for partition, place in wanted.items()}


async def require_whole(consumer: Any, partitions: list[TopicPartition]) -> None:
    for partition, start in (await consumer.beginning_offsets(partitions)).items():
        if start > 0:
            raise HistoryLost(
                f"{partition.topic} partition {partition.partition} has lost its first {start} records to "
                "retention, so the result would be wrong. Use the full log, from files."
            )


async def require_intact(settings: Settings, topics: Iterable[Topic]) -> None:
    """Ahead of `read_all`, which finds a hole only on reaching it."""
    partitions = await partitions_of(settings, topics)
    async with open_consumer(settings) as consumer:
        await require_whole(consumer, partitions)
        ends = await end_offsets(consumer, partitions)
    await require_no_holes(settings, {partition: (0, end) for partition, end in ends.items()})


async def read_last(settings: Settings, topic: Topic) -> list[Any]:
    """The last few records of each partition."""
    partitions = await partitions_of(settings, [topic])
    async with open_consumer(settings) as consumer:
        ends, records = await end_offsets(consumer, partitions), []
        for partition, start in (await consumer.beginning_offsets(partitions)).items():
            consumer.seek(partition, max(start, ends[partition] - _TAIL_RECORDS))
            while some := await fetch(consumer, partition, ends[partition]):
                records += some
        return records


async def read_all(
    settings: Settings, topics: Sequence[Topic], *, whole: bool = True, until: Offsets | None = None
) -> AsyncGenerator[Any]:
    """Every record that the topics hold now, merged by timestamp so that each run gives the same order."""
    names = {settings.topic(topic): topic for topic in topics}
    partitions = await partitions_of(settings, topics)
    async with open_consumer(settings) as consumer:
        ends = await end_offsets(consumer, partitions)
        if until is not None:
            ends = {each: until.get((names[each.topic], each.partition), 0) for each in ends}
        if whole:
            await require_whole(consumer, partitions)
        for partition, start in (await consumer.beginning_offsets(partitions)).items():
            consumer.seek(partition, start)
        fetched: list[deque[Any]] = [deque() for _ in partitions]
        heads: list[tuple[int, int]] = []
        unbroken = dict.fromkeys(partitions if whole else (), 0)
        """The next offset, in each partition that has skipped none."""

        async def read_on(partition: TopicPartition) -> list[Any]:
            records = await fetch(consumer, partition, ends[partition])
            if (start := unbroken.get(partition)) is not None:
                unbroken[partition] = records[-1].offset + 1 if records else ends[partition]
                if unbroken[partition] != start + len(records):
                    del unbroken[partition]
                    await require_no_holes(settings, {partition: (start, ends[partition])})
            return records

        async def line_up(index: int) -> None:
            if not fetched[index]:
                fetched[index] += await read_on(partitions[index])
            if fetched[index]:
                heapq.heappush(heads, (fetched[index][0].timestamp or 0, index))

        for index in range(len(partitions)):
            await line_up(index)
        while heads:
            _, index = heapq.heappop(heads)
            yield fetched[index].popleft()
            await line_up(index)


async def follow(settings: Settings, topic: Topic, *, from_start: bool) -> AsyncGenerator[list[Any]]:
    """Records as they arrive. The first list, which is empty, says that none will be missed from now on."""
    partitions = await partitions_of(settings, [topic])
    async with open_consumer(settings) as consumer:
        offsets = await end_offsets(consumer, partitions)
        for partition, offset in (
            await consumer.beginning_offsets(partitions) if from_start else offsets
        ).items():
            consumer.seek(partition, offset)
        yield []
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                yield records


async def fetch(consumer: Any, partition: TopicPartition, end: int) -> list[Any]:
    """Some of the records from the consumer's position up to `end`, or none once it is there."""
    deadline = time.monotonic() + _STALL_SECONDS
    while await consumer.position(partition) < end:
        _check_deadline(deadline)
        if records := (await consumer.getmany(partition, timeout_ms=_POLL_MS)).get(partition):
            return [record for record in records if record.offset < end]
    return []


def _check_deadline(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise BidcreditError(f"Kafka has sent nothing for {_STALL_SECONDS} seconds. Check the broker.")
