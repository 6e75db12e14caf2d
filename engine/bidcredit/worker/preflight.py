"""Before a worker starts: is this store the one that belongs with these topics?"""

from contextlib import aclosing
from typing import Any

from aiokafka import TopicPartition

from bidcredit.counting.open_rejections import OpenRejection
from bidcredit.counting.outbox import TopicProgress
from bidcredit.counting.records import fingerprint
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Topic
from bidcredit.settings import Settings
from bidcredit.store.store import Identity, Meta, Store
from bidcredit.stream.history import read_rejections
from bidcredit.stream.holes import require_no_holes
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.reading import end_offsets, fetch, partitions_of

_FEED_AGAIN = "Feed the full log to new topics, under another --prefix."
_RESET = (
    "Point it at the right broker or, if these topics hold the full log, run `bidcredit rebuild --replace`."
)
_EARLIER = OpenRejection(
    "earlier",
    "Earlier events",
    "untracked",
    "They were rejected under an earlier release. `bidcredit rejected` lists them.",
)
_ADVICE = {
    "tariff": "Give the same --tariff, or change it with `bidcredit rebuild --replace --tariff ...`.",
    "prefix": "Give the same --prefix.",
    "partitions": "Customers have moved between partitions. Run `bidcredit rebuild --replace`.",
    "cluster": f"The broker was reset or is another one. {_RESET}",
}


class StoreUnfit(BidcreditError):
    """Both servers answer, but the store does not belong with the topics."""


async def has_published(settings: Settings) -> bool:
    async with open_consumer(settings) as consumer:
        return any((await end_offsets(consumer, await partitions_of(settings, [Topic.CHANGES]))).values())


async def check_store(settings: Settings, store: Store, identity: Identity) -> int:
    """Creates the store if the engine has never run. Returns its generation."""
    async with open_consumer(settings) as consumer:
        if await store.meta() is None and not await has_published(settings):
            await store.create(Meta(identity, generation=1))
        meta = await store.usable_meta()
        require_same(meta.identity, identity)
        await check_offsets(settings, store, consumer)
    if not await store.tracks_rejections():
        async with aclosing(read_rejections(settings)) as rejections:
            oldest = await anext(rejections, None)
        await store.begin_tracking_rejections(_EARLIER if oldest and oldest[1].id is None else None)
    return meta.generation


def require_same(stored: Identity, ours: Identity) -> None:
    for name, was, now in zip(Identity._fields, stored, ours, strict=True):
        if was != now:
            raise StoreUnfit(
                f"The store in Redis was built with {name} {was!r}, not {now!r}. {_ADVICE[name]}"
            )


def _records_deleted(partition: TopicPartition, offset: int) -> StoreUnfit:
    return StoreUnfit(
        f"{partition.topic} partition {partition.partition} has no offset {offset}, which is the next to "
        f"count: retention has deleted records that were never read. {_FEED_AGAIN}"
    )


async def check_offsets(settings: Settings, store: Store, consumer: Any) -> None:
    partitions = await partitions_of(settings, CONSUMED)
    # Running workers keep their offsets above a start that was read earlier, and below an end read later.
    starts = await consumer.beginning_offsets(partitions)
    stored: dict[TopicPartition, TopicProgress] = {}
    for number in {each.partition for each in partitions}:
        progress = await store.progress(number)
        stored |= {
            TopicPartition(settings.topic(t), number): progress.get(t, TopicProgress(0)) for t in CONSUMED
        }
    ends = await end_offsets(consumer, partitions)
    for partition, (offset, last) in stored.items():
        if offset < starts[partition]:
            raise _records_deleted(partition, offset)
        if offset > ends[partition] or (
            last and last[0] >= starts[partition] and not await _has(consumer, partition, last)
        ):
            if last and offset <= ends[partition]:
                await require_no_holes(settings, {partition: (last[0], offset)})
            raise StoreUnfit(
                f"{partition.topic} partition {partition.partition} does not hold the records that the "
                f"store has counted: the broker was reset, or the topic was made anew. {_RESET}"
            )
    await require_no_holes(settings, {each: (stored[each].offset, ends[each]) for each in partitions})


async def _has(consumer: Any, partition: TopicPartition, last: tuple[int, int]) -> bool:
    consumer.seek(partition, last[0])
    return [
        fingerprint(each.offset, each.value) for each in await fetch(consumer, partition, last[0] + 1)
    ] == [last]
