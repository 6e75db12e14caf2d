import asyncio
import json
from random import Random

import pytest

import bidcredit
from bidcredit.counting.commit import Commit
from bidcredit.counting.counter import BatchCounter
from bidcredit.counting.outbox import OutboxRecord, TopicProgress
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.events.topics import Topic
from bidcredit.store.audit import audit_customer
from bidcredit.store.lease import Lease, LeaseLost
from bidcredit.store.loading import load_ledger, recall_closed
from bidcredit.store.store import Identity, Meta, open_store
from tests.support.events import RULES, bid, payment, posted, rates, settled, withdrawn
from tests.support.random_logs import either_log


@pytest.fixture
def with_store(bare):
    async def run(test):
        async with open_store(bare.settings) as store:
            await store.create(Meta(Identity("nyiso-2017", bare.settings.prefix, 1, "cluster"), 1))
            return await test(store)

    return lambda test: asyncio.run(run(test))


def parsed(event):
    return parse_event(json.dumps(event).encode(), RULES)


def stage(lease, ledger, *events, commit=None):
    commit = commit or Commit(lease.partition)
    for event in events:
        commit.add(ledger.apply(parsed(event), Source("test", 1), json.dumps(event).encode()))
    commit.progress[Topic.BIDS] = TopicProgress(lease.offsets.get(Topic.BIDS, 0) + len(events))
    commit.outgoing.append(OutboxRecord(Topic.CHANGES, 0, b"key", b"\xff\x00"))
    commit.evict_closed()
    return commit


async def start(store):
    lease = await Lease.take(store, 0, 1)
    ledger, corrections = await load_ledger(store, 0, RULES)
    return lease, ledger, [change for result in corrections for change in result.changes]


async def count(store, *events):
    lease, ledger, corrections = await start(store)
    assert corrections == []
    await go_on(store, lease, ledger, *events)


async def go_on(store, lease, ledger, *events):
    counter = BatchCounter(ledger, {})
    for recall in counter.prepare_for(map(parsed, events)):
        await recall_closed(store, lease, recall)
    await lease.commit(stage(lease, ledger, *events, commit=counter.commit))
    ledger.market.prices.forget()


@pytest.mark.parametrize("seed", range(60))
def test_a_ledger_that_is_loaded_again_and_again_ends_as_replay_does(with_store, seed):
    log = either_log(Random(seed), seed)

    async def test(store):
        for index in range(0, len(log), 3):
            if index % 12 == 0:
                lease, ledger, corrections = await start(store)
                assert corrections == []
            await go_on(store, lease, ledger, *log[index : index + 3])
        for customer in await store.customers_in(0):
            assert await audit_customer(store, 0, customer, RULES) == []
        return await store.snapshots()

    changes = []
    result = bidcredit.replay(log, on_change=changes.append)
    snapshots = with_store(test)
    assert snapshots.keys() == result.customers.keys()
    for customer, snapshot in snapshots.items():
        replayed = result.customers[customer]
        assert snapshot.totals() == replayed.totals
        assert snapshot.gap_summary.reported().items() <= vars(replayed).items()
        assert snapshot.sequence == sum(change.customer == customer for change in changes)


def test_closed_positions_leave_memory_and_come_back_for_the_events_that_need_them(with_store, bare):
    async def test(store):
        lease, ledger, _ = await start(store)

        async def after(*events):
            await go_on(store, lease, ledger, *events)
            return len(ledger.books["ACME"].bids), bare.requirement()

        assert await after(rates(), bid("export"), posted(10, 42)) == (1, "420.00")
        assert await after(settled(100)) == (0, "100.00")
        assert await after(settled(100), posted(10, 42)) == (0, "100.00")
        assert await after(settled(150, revision=1)) == (0, "150.00")
        # The HAM bid is net of the settled position's schedule: (25 - 10) x 100.
        assert await after(bid("export", (25, 100), market="ham", bid_id="B2")) == (2, "1650.00")
        assert await after(withdrawn(market="ham", bid_id="B2")) == (0, "150.00")
        assert len((await start(store))[1].books["ACME"].bids) == 0

    with_store(test)


def test_a_replaced_lease_can_commit_nothing(with_store, bare):
    async def test(store):
        old, ledger, _ = await start(store)
        await start(store)
        with pytest.raises(LeaseLost):
            await old.commit(stage(old, ledger, bid("wheel")))

    with_store(test)
    assert sorted(bare.redis.keys(f"{bare.name}:*")) == [f"{bare.name}:meta", f"{bare.name}:shard:0"]


def test_a_commit_that_is_sent_twice_is_applied_once(with_store):
    async def test(store):
        lease, ledger, _ = await start(store)
        commit = stage(lease, ledger, bid("wheel"))
        await lease.commit(commit)
        assert await lease.outbox() == [(1, commit.outgoing)]
        lease.mark_sent(1)
        await lease.clear_sent()
        lease._commits = 0  # As if the reply had been lost.
        assert await lease.commit(commit) == 1
        assert await lease.outbox() == []

    with_store(test)


def test_a_lease_notices_that_redis_has_lost_a_commit(with_store, bare):
    async def test(store):
        lease, ledger, _ = await start(store)
        await lease.commit(stage(lease, ledger, bid("wheel")))
        bare.redis.hset(f"{bare.name}:shard:0", "commit", 0)
        with pytest.raises(LeaseLost):
            await lease.check()
        with pytest.raises(LeaseLost):
            await lease.commit(stage(lease, ledger, settled(1)))

    with_store(test)


def test_a_commit_that_cannot_finish_writes_nothing(with_store, bare):
    bare.redis.set(f"{bare.name}:shard:0:outbox", "not a hash")
    with pytest.raises(BidcreditError, match="WRONGTYPE"):
        with_store(lambda store: count(store, bid("wheel")))
    assert sorted(bare.redis.keys(f"{bare.name}:*")) == [
        f"{bare.name}:{key}" for key in ("meta", "shard:0", "shard:0:outbox")
    ]


def test_one_commit_takes_many_positions_and_sums_beyond_luas_digits(with_store, bare):
    bids = [bid("wheel", ("99999.999", "99999.99"), bid_id=str(index)) for index in range(10_001)]
    with_store(lambda store: count(store, *bids))
    assert bare.requirement() == "100009988998900.00"  # 10,001 x 9,999,998,900.00
    assert bare.redis.hlen(f"{bare.name}:open:ACME") == 10_001


def test_names_cannot_reach_each_others_keys(with_store, bare):
    names = ["A", "A:2019-07-16", "2019-07-16:A", "*", "{A}\r\n", "é", " A"]
    with_store(
        lambda store: count(store, *(payment(-index, customer=name) for index, name in enumerate(names, 1)))
    )
    with_store(count)
    assert [bare.requirement(name) for name in names] == [f"{index}.00" for index in range(1, 8)]


def test_stored_totals_that_the_facts_do_not_give_are_corrected_by_a_change(with_store, bare):
    with_store(lambda store: count(store, bid("wheel", (10, 7))))
    bare.redis.hset(f"{bare.name}:totals:ACME", mapping={"wheel": "1.00", "operating_requirement": "1.00"})
    [change] = with_store(start)[2]
    message = change.message()
    assert (message.cause.type, message.sequence, message.changed["wheel"].old) == ("recomputed", 2, 1)
    assert message.operating_requirement == 70
