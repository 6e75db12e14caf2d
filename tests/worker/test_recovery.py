"""The steps of a recovery from lost commits, in orders that running workers meet only by chance."""

import asyncio
import json
from contextlib import asynccontextmanager

from bidcredit.store.store import Identity, Meta, open_store
from bidcredit.stream.kafka import open_consumer, open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.worker.context import ShardContext
from bidcredit.worker.metrics import Metrics
from bidcredit.worker.recovery import Recovery
from bidcredit.worker.shard import Shard
from tests.support.events import RULES
from tests.support.live import PARTITIONS
from tests.worker.test_failover import HOME, heard, places, wheel
from tests.worker.test_shards import batch


@asynccontextmanager
async def shard_of(live):
    async with (
        open_store(live.settings) as store,
        open_producer(live.settings) as producer,
        open_consumer(live.settings) as consumer,
    ):
        await store.create(Meta(Identity("", "", PARTITIONS, ""), 1))
        publisher = Publisher(producer, live.settings, patient=False)
        context = ShardContext(store, publisher, RULES, PARTITIONS, 1, Metrics())
        yield await Shard.take_over(context, HOME), Recovery(context, consumer)


def test_a_number_that_is_used_again_while_the_watch_waits_for_the_shard_is_noticed(live):
    live.send("bids", wheel(500, "A"), wheel(5000, "B"), key=b"ACME")
    first, second = live.records("bids")

    def publish_as_a_replaced_worker():
        [change] = live.records("requirement-changes")
        live.send("requirement-changes", json.loads(change.value) | {"sequence": 2}, partition=HOME)

    async def run():
        async with shard_of(live) as (shard, recovery):
            await recovery.notice_loss(shard)
            await shard.process([batch([first])])
            await asyncio.to_thread(publish_as_a_replaced_worker)
            ends = await recovery.published([HOME])
            await shard.process([batch([second])])
            await recovery.notice_loss(shard, ends)
            await recovery.notice_loss(shard, await recovery.published([HOME]))
            await recovery.end_if_caught_up(shard)
            return shard.lease.generation

    assert asyncio.run(run()) == 2
    assert places(heard(live, lambda change: change.generation == 2)) == [
        (1, 1, 500),
        (1, 2, 500),
        (2, 1, 5500),
    ]


def test_what_release_0_1_0_counted_after_a_recovery_is_told_in_a_new_generation(live):
    live.send("bids", wheel(500, "A"), key=b"ACME")
    records, key = live.records("bids"), f"{live.name}:shard:{HOME}"

    async def generation_after(batches):
        async with shard_of(live) as (shard, recovery):
            await shard.process(batches)
            await recovery.end_if_caught_up(shard)
            return shard.lease.generation

    live.redis.hset(key, "generation", 2)
    assert asyncio.run(generation_after([batch(records)])) == 2
    live.redis.hincrby(key, "commit")
    assert [asyncio.run(generation_after([])) for _ in range(2)] == [3, 3]
    assert places(heard(live, lambda change: change.generation == 3))[-1] == (3, 1, 500)
