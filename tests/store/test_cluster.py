"""The store on Redis Cluster, with no broker."""

import asyncio
from collections import Counter

import pytest
from redis import exceptions
from redis.crc import key_slot

from bidcredit.errors import BidcreditError
from bidcredit.store import cluster as client_module
from bidcredit.store.connection import connect, is_passing
from bidcredit.store.names import Keys
from bidcredit.store.placement import Placement, partition_of
from tests.support.redis_groups import SLOTS


def cluster_keys(partitions):
    placement = Placement()
    placement.partitions = partitions
    return Keys("bidcredit.", placement)


@pytest.mark.parametrize("customer", ["ACME", "{ACME}", "}{", "{}", "a}b{c}", "{0.1}:totals:X", "Ünï:çode"])
def test_no_name_takes_a_customer_out_of_its_shards_slot(customer):
    keys, home = cluster_keys(6), partition_of(customer, 6)
    own = [keys.totals, keys.open, keys.pools, keys.hours, keys.compacted, keys.facts, keys.rejections]
    shared = [keys.shard, keys.customers, keys.shard_customers, keys.outbox, keys.market, keys.verdicts]
    names = [*(each(customer) for each in own), keys.closed(customer, 1), *(each(home) for each in shared)]
    assert len({key_slot(each.encode()) for each in names}) == 1


@pytest.mark.parametrize(("shards", "nodes"), [(3, 3), (4, 3), (6, 3), (6, 6), (12, 4), (24, 8), (100, 10)])
def test_shards_spread_over_the_nodes(shards, nodes):
    keys = cluster_keys(shards)
    load = Counter(key_slot(keys.shard(each).encode()) * nodes // SLOTS for each in range(shards))
    assert (len(load), max(load.values()) <= shards / nodes + 1) == (nodes, True)


def test_the_tags_are_those_of_the_stored_format():
    assert [cluster_keys(6).root(each) for each in (0, 5)] == ["bidcredit:{0.333}", "bidcredit:{5.28}"]


@pytest.mark.anyio
async def test_a_url_of_the_wrong_kind_says_which_to_write(redis_cluster, single_redis):
    node, single = f"127.0.0.1:{redis_cluster.nodes[0].port}", f"127.0.0.1:{single_redis.port}"
    for url, advice in [
        (f"redis://{node}/0", "it is a node of a Redis Cluster. Write --redis like redis+cluster://"),
        (f"redis+sentinel://{node}/books", "it is a node of a Redis Cluster. Write"),
        (f"redis+cluster://{single}", "it is a single Redis. Write --redis like redis://"),
    ]:
        with pytest.raises(BidcreditError) as refusal:
            async with connect(url):
                pass
        assert advice in str(refusal.value)


@pytest.mark.anyio
async def test_a_slot_that_is_half_moved_is_waited_for_and_never_read_as_empty(redis_cluster, monkeypatch):
    names = ["{half}:a", "{half}:b"]
    source = redis_cluster.owner_of(names[0])
    target = next(each for each in redis_cluster.nodes if each is not source)

    def read_both():
        return client.pipeline().hgetall(names[0]).hgetall("elsewhere").hgetall(names[1]).execute()

    async with connect(redis_cluster.url) as client:
        for name in names:
            await client.hset(name, "name", name)
        steps = redis_cluster.moving(redis_cluster.slot_of(names[0]), source, target)
        moved = next(steps)
        with monkeypatch.context() as patch:
            patch.setattr(client_module, "_SETTLING_SECONDS", 0)
            for read in (read_both, lambda: client.hgetall(moved)):
                with pytest.raises(exceptions.RedisError, match=r"slot \d+ is moving") as refusal:
                    await read()
                assert is_passing(refusal.value)
        reading = asyncio.create_task(read_both())
        await asyncio.sleep(0.1)
        list(steps)
        assert await reading == [{b"name": b"{half}:a"}, {}, {b"name": b"{half}:b"}]
