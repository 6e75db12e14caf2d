"""Waits until the workers have counted what was sent."""

import asyncio
import time
from collections.abc import Iterable

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, INPUTS, Offsets, Topic
from bidcredit.settings import Settings
from bidcredit.store.store import Store
from bidcredit.stream.backlog import FORWARDING_HOPS
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.reading import end_offsets, partitions_of

_POLL_SECONDS = 0.01
_PATIENCE_SECONDS = 60


async def current_ends(
    settings: Settings, topics: Iterable[Topic] = INPUTS, *, committed: bool = True
) -> Offsets:
    """The `committed` ends stop short of any open transaction, and so of all that was sent after it."""
    isolation = "read_committed" if committed else "read_uncommitted"
    names = {settings.topic(topic): topic for topic in topics}
    async with open_consumer(settings, isolation_level=isolation) as consumer:
        found = await end_offsets(consumer, await partitions_of(settings, names.values()))
    return {(names[each.topic], each.partition): end for each, end in found.items()}


async def wait_for_all_sent(settings: Settings, store: Store) -> None:
    await wait_until_counted(settings, store, await current_ends(settings, committed=False))


async def wait_until_counted(settings: Settings, store: Store, ends: Offsets, more_seconds: int = 0) -> None:
    """Returns when the records before `ends` are in the totals and the changes that they caused are sent."""
    await _reach(store, ends, _PATIENCE_SECONDS + more_seconds)
    for _ in range(FORWARDING_HOPS):
        await _reach(store, await current_ends(settings, [Topic.FORWARDED]), _PATIENCE_SECONDS + more_seconds)


async def _reach(store: Store, ends: Offsets, patience: int) -> None:
    for partition in sorted({partition for _, partition in ends}):
        unsent: set[int] | None = None
        progress, deadline = None, 0.0
        while True:
            offsets = {topic: each.offset for topic, each in (await store.progress(partition)).items()}
            if all(offsets.get(topic, 0) >= ends.get((topic, partition), 0) for topic in CONSUMED):
                # Later commits may keep the outbox busy. Only those that are in it by now matter.
                now = await store.unsent(partition)
                unsent = now if unsent is None else unsent & now
                if not unsent:
                    break
            if offsets != progress:
                progress, deadline = offsets, time.monotonic() + patience
            elif time.monotonic() > deadline:
                raise BidcreditError(
                    f"The events are in Kafka, but no worker has counted any on partition {partition} for "
                    f"{patience} seconds. Start `bidcredit worker` with the same Redis and prefix. "
                    "If one is running, `bidcredit doctor` says what holds it up."
                )
            await asyncio.sleep(_POLL_SECONDS)
