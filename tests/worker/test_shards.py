"""The steps between which a worker can die, taken one at a time against real servers."""

import asyncio
import inspect
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version

import pytest
from faust.transport.drivers import aiokafka as driver

from bidcredit.counting.batch import Batch
from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.store.audit import audit_customer
from bidcredit.store.store import Identity, Meta, open_store
from bidcredit.stream.kafka import open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.records import records_of
from bidcredit.worker import faust_transport
from bidcredit.worker.assigned_shards import AssignedShards
from bidcredit.worker.context import ShardContext
from bidcredit.worker.metrics import Metrics
from tests.bench.servers import put
from tests.support.events import RULES, bid, settled, withdrawn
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
    def seek(offsets):
        shards.sought |= offsets

    async with open_store(live.settings) as store, open_producer(live.settings) as producer:
        await store.create(Meta(Identity("", "", PARTITIONS, ""), 1))
        context = ShardContext(
            store, publisher(producer, live.settings, patient=False), RULES, PARTITIONS, 1, Metrics()
        )
        shards = AssignedShards(context, seek)
        shards.sought = {}
        shards.assign({partition})
        yield shards


def batch(records, topic=Topic.BIDS):
    return Batch(
        topic, records[0].partition, records[0].offset, records[-1].offset + 1, records_of(records, topic)
    )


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


def test_batches_that_come_together_share_a_commit_up_to_a_gap(live, records):
    async def together():
        async with worker_of(live, records[0].partition) as shards:
            await shards.process([batch(records[:1]), batch(records[2:]), batch(records[:2])])
            return shards.sought[Topic.BIDS, records[0].partition]

    assert asyncio.run(together()) == 2
    assert live.requirement() == "770.00"
    assert live.redis.hget(f"{live.name}:shard:{records[0].partition}", "commit") == "1"


def test_a_busy_shard_clears_its_outbox_with_the_next_commit(live, records):
    async def unsent_after_each():
        async with worker_of(live, records[0].partition) as shards:
            for record, is_busy in zip(records, (True, True, False), strict=True):
                await shards.process([batch([record])], partial(asyncio.sleep, 0, is_busy))
                yield live.redis.hkeys(f"{live.name}:shard:{record.partition}:outbox")

    async def collect():
        return [each async for each in unsent_after_each()]

    assert asyncio.run(collect()) == [["1"], ["2"], []]


def test_an_hour_that_many_steps_of_a_commit_reach_is_recalled_once(live):
    put(live, map(encode, [bid("wheel", (10, 7), bid_id="old"), settled(5, bid_id="old")]))
    put(live, (encode(bid("wheel", (1, 1), bid_id=str(number))) for number in range(1200)))
    (first, *others), settlement = live.records("bids"), live.records("settlements")

    async def count():
        async with worker_of(live, first.partition) as shards:
            await shards.process([batch([first]), batch(settlement, Topic.SETTLEMENTS)])
            await shards.process([batch(others)])
        async with open_store(live.settings) as store:
            return await audit_customer(store, first.partition, "ACME", RULES)

    assert asyncio.run(count()) == []
    assert live.requirement() == "1205.00"


def test_a_slot_that_closes_and_opens_again_in_one_commit_stays_open(live):
    again = bid("wheel", (20, 7), at=withdrawn()["at"], revision=1)
    put(live, map(encode, [bid("wheel", (10, 7)), withdrawn(), again]))
    bids = live.records("bids")

    async def count():
        async with worker_of(live, bids[0].partition) as shards:
            await shards.process([batch(bids)])

    asyncio.run(count())
    assert (live.requirement(), live.redis.hlen(f"{live.name}:open:ACME")) == ("140.00", 1)
    assert live.redis.keys(f"{live.name}:closed:*") == []


def test_a_large_outbox_is_sent_whole_on_takeover(live):
    put(live, (encode(bid("wheel", (1, 1), bid_id=str(number))) for number in range(200)))
    bids = live.records("bids")

    async def run(publisher):
        async with worker_of(live, bids[0].partition, publisher) as shards:
            await shards.process([batch(bids)])

    with pytest.raises(SystemError):
        asyncio.run(run(Dies))
    stored = live.redis.hstrlen(f"{live.name}:shard:{bids[0].partition}:outbox", "1")
    asyncio.run(run(Publisher))
    assert live.requirement() == "200.00"
    live.assert_changes_lead_to(live.totals())
    assert 0 < stored < sum(len(record.value) for record in live.records("requirement-changes")) / 2


def test_a_worker_that_catches_up_reads_the_topics_in_step(live):
    """A settlement that overtook its bid would leave the bid with no change of its own."""
    count = 20_000
    put(live, (encode(bid("wheel", (1, 1), bid_id=str(number))) for number in range(count)))
    put(live, (encode(settled(0, bid_id=str(number))) for number in range(count)))
    live.start_worker()
    live.wait_until_counted()
    assert live.requirement() == "0.00"
    assert int(live.hash("ACME")["sequence"]) > 0.9 * 2 * count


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
    assert version("faust-streaming") == "0.15.3", (
        "Read worker/faust_transport.py against the new Faust first."
    )
    overridden = [
        (
            faust_transport.BatchConsumer,
            driver.Consumer,
            ["_getmany", "_new_consumer_thread", "seek_to_committed"],
        ),
        (faust_transport._MemberThread, driver.AIOKafkaConsumerThread, ["_create_worker_consumer"]),
    ]
    for ours, theirs, names in overridden:
        for name in names:
            mine, original = (
                list(inspect.signature(getattr(each, name)).parameters) for each in (ours, theirs)
            )
            assert mine == original
