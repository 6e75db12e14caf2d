"""The steps between which a worker can die, taken one at a time against real servers."""

import asyncio
import inspect
from contextlib import asynccontextmanager
from importlib.metadata import version

import pytest
from faust.transport.drivers import aiokafka as driver

from bidcredit.events.topics import Topic
from bidcredit.store.store import Identity, Meta, open_store
from bidcredit.stream import batching
from bidcredit.stream.batch import Batch
from bidcredit.stream.kafka import open_producer
from bidcredit.stream.metrics import Metrics
from bidcredit.stream.publish import Publisher
from bidcredit.stream.shard import Surroundings
from bidcredit.stream.shards import Shards
from tests.support.events import RULES, bid
from tests.support.live import PARTITIONS


class Dies(Publisher):
    async def publish(self, records):
        raise SystemError("died between the commit and the publish")


@pytest.fixture
def records(live):
    """Three bids of $70, $700 and $7,000."""
    live.send("bids", *(bid("wheel", (mwh, 7), bid_id=str(mwh)) for mwh in (10, 100, 1000)), key=b"ACME")
    return live.records("bids")


@asynccontextmanager
async def worker_of(live, partition, publisher=Publisher):
    async def seek(offsets):
        shards.sought |= offsets

    async with open_store(live.settings) as store, open_producer(live.settings) as producer:
        await store.create(Meta(Identity("", "", PARTITIONS, ""), 1))
        around = Surroundings(
            store, publisher(producer, live.settings, patient=False), RULES, PARTITIONS, 1, Metrics()
        )
        shards = Shards(around, seek)
        shards.sought = {}
        shards.assign({partition})
        yield shards


def batch(records):
    return Batch(Topic.BIDS, records[0].partition, records[0].offset, records[-1].offset + 1, records)


def test_changes_that_were_committed_but_not_sent_go_out_on_takeover(live, records):
    async def die():
        async with worker_of(live, records[0].partition, Dies) as shards:
            await shards.process([batch(records)])

    async def take_over():
        async with worker_of(live, records[0].partition) as shards:
            await shards.tend()

    with pytest.raises(SystemError):
        asyncio.run(die())
    assert (live.requirement(), live.records("requirement-changes")) == ("7770.00", [])
    asyncio.run(take_over())
    live.assert_changes_lead_to(live.totals())
    assert live.redis.keys(f"{live.name}:*outbox") == []


def test_a_batch_after_a_dropped_one_is_not_counted_but_sought_again(live, records):
    async def skip_one():
        async with worker_of(live, records[0].partition) as shards:
            await shards.process([batch(records[:1])])
            await shards.process([batch(records[2:])])
            assert live.requirement() == "70.00"
            assert shards.sought[Topic.BIDS, records[0].partition] == 1
            await shards.process([batch(records)])

    asyncio.run(skip_one())
    assert (live.requirement(), live.hash("ACME")["sequence"]) == ("7770.00", "3")


def test_a_worker_that_was_replaced_builds_on_what_its_successor_committed(live, records):
    async def overlap():
        async with worker_of(live, records[0].partition) as old, worker_of(live, records[0].partition) as new:
            await old.process([batch(records[:1])])
            await new.process([batch(records[1:])])
            await old.process([batch(records[1:2])])

    asyncio.run(overlap())
    assert live.requirement() == "7770.00"
    assert len(live.records("requirement-changes")) == 3


def test_faust_still_has_the_private_methods_that_are_overridden():
    assert version("faust-streaming") == "0.15.3", "Read stream/batching.py against the new Faust first."
    overridden = [
        (batching.BatchConsumer, driver.Consumer, ["_getmany", "_new_consumer_thread", "seek_to_committed"]),
        (batching._BatchThread, driver.AIOKafkaConsumerThread, ["_create_worker_consumer"]),
    ]
    for ours, theirs, names in overridden:
        for name in names:
            mine, original = (
                list(inspect.signature(getattr(each, name)).parameters) for each in (ours, theirs)
            )
            assert mine == original
