"""Waits until the workers have counted what was sent."""

import asyncio
import time

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Topic
from bidcredit.settings import Settings
from bidcredit.store.store import Store
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.reading import end_offsets, partitions_of
from bidcredit.stream.shards import Offsets

_POLL_SECONDS = 0.01
# A market event can be forwarded twice: to the partition that judges it, and from there to the rest.
_FORWARDING_HOPS = 2


async def wait_until_counted(
    settings: Settings, store: Store, ends: Offsets, patience_seconds: float
) -> None:
    """Returns when the records before `ends` are in the totals and the changes that they caused are sent."""
    await _reach(store, ends, patience_seconds)
    forwarded = await partitions_of(settings, [Topic.FORWARDED])
    async with open_consumer(settings) as consumer:
        for _ in range(_FORWARDING_HOPS):
            found = await end_offsets(consumer, forwarded)
            ends = {(Topic.FORWARDED, partition.partition): end for partition, end in found.items()}
            await _reach(store, ends, patience_seconds)


async def _reach(store: Store, ends: Offsets, patience_seconds: float) -> None:
    for partition in sorted({partition for _, partition in ends}):
        unsent: set[int] | None = None
        progress, deadline = None, 0.0
        while True:
            offsets = await store.offsets(partition)
            if all(offsets.get(topic, 0) >= ends.get((topic, partition), 0) for topic in CONSUMED):
                # Later commits may keep the outbox busy. Only those that are in it by now matter.
                now = await store.unsent(partition)
                unsent = now if unsent is None else unsent & now
                if not unsent:
                    break
            if offsets != progress:
                progress, deadline = offsets, time.monotonic() + patience_seconds
            elif time.monotonic() > deadline:
                raise BidcreditError(
                    f"The events are in Kafka, but no worker has counted any on partition {partition} for "
                    f"{patience_seconds:g} seconds. Start `bidcredit worker` with the same Redis and prefix."
                )
            await asyncio.sleep(_POLL_SECONDS)
