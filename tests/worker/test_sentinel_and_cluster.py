"""A running worker, while its Redis fails over or is rearranged, and a store that moves between kinds."""

import json
from random import Random

import redis

from tests.support.calls import at, letter, supply
from tests.support.commands import eventually
from tests.support.events import as_lines, clock, rates, replayed
from tests.support.live import Live, logged, on_single_redis
from tests.support.random_logs import random_log
from tests.support.redis_groups import RedisCluster, Sentinels, ask, is_copy
from tests.worker.test_credit_topic import delete_topic, due

CUSTOMERS = ["{ACME}", "}{", *(f"C{number}" for number in range(8))]
LOG = random_log(Random(5), positions=200, customers=CUSTOMERS)


def totals(live):
    return json.loads(live.run("totals", "--format", "json", status=None).stdout)["customers"]


def test_a_worker_follows_a_sentinel_failover(broker, tmp_path):
    with Sentinels(tmp_path) as group, Live(broker, group.start(1).url, tmp_path) as live:
        live.create_topics()
        worker = live.start_worker()
        live.feed(LOG[::2])
        group.wait_until_watched()
        eventually(lambda: is_copy(group.replica, group.primary))
        group.primary.process.kill()
        live.run("feed", "-", stdin=as_lines(LOG[1::2]))
        eventually(lambda: logged(worker, "Redis has a new primary"))
        live.wait_until_counted()
        assert totals(live) == replayed(LOG)
        live.assert_changes_lead_to(replayed(LOG))


def test_a_worker_follows_a_slot_that_moves_and_a_node_that_fails(broker, tmp_path):
    with RedisCluster(tmp_path) as cluster, Live(broker, cluster.start(spares=1).url, tmp_path) as live:
        source, spare = cluster.nodes[0], cluster.nodes[3]
        live.create_topics()
        worker = live.start_worker()
        live.feed(LOG[::3])
        roots = live.redis.hget(f"{live.name}:meta", "shards").split()
        root = next(each for each in roots if cluster.owner_of(each) is source)
        target = cluster.owner_of(f"{live.name}:meta")
        target = cluster.nodes[1] if target is source else target
        cluster.replicate(spare, target)

        steps = cluster.moving(cluster.slot_of(root), source, target)
        next(steps)
        live.run("feed", "-", stdin=as_lines(LOG[1::3]))
        list(steps)
        live.wait_until_counted()
        eventually(lambda: is_copy(spare, target))

        target.process.kill()
        live.run("feed", "-", stdin=as_lines(LOG[2::3]))
        eventually(lambda: cluster.owner_of(root) is spare)
        survivors = [each for each in cluster.nodes if each is not target]
        eventually(lambda: all("cluster_state:ok" in ask(each, "CLUSTER", "INFO") for each in survivors))
        live.wait_until_counted()
        assert (totals(live), worker.poll()) == (replayed(LOG), None)
        live.assert_changes_lead_to(replayed(LOG))


def read_as_documented(client, root, customer):
    """With a stock cluster client, and nothing of ours."""
    found = [
        client.hgetall(f"{each}:totals:{customer}") for each in client.hget(f"{root}:meta", "shards").split()
    ]
    [fields] = filter(None, found)
    return fields


@on_single_redis
def test_a_store_moves_to_a_cluster_and_back_with_its_tariff_and_its_calls(bare, redis_cluster):
    """With no topic for credit changes, only the old store knows when the call opened."""
    live, single = bare, bare.settings.redis
    live.create_topics()
    delete_topic(live)
    worker = live.start_worker("--tariff", "nyiso-2015")
    live.feed([rates(), letter(1000), supply(1, at(14), customer="{ACME}")])
    live.feed([supply(500, at(14))], "--feed-id", "first")
    live.feed([supply(600, at(15), bid_id="B2"), clock(at(15))])
    live.run("undo", "first", "--yes")
    before, due_before = totals(live), due(live)

    assert "has no store" in live.refusal("rebuild", "--replace", "--from-redis", redis_cluster.url)
    for generation, old, new in (2, single, redis_cluster.url), (3, redis_cluster.url, single):
        live.env["BIDCREDIT_REDIS"] = new
        said = live.run("rebuild", "--from-redis", old).stdout
        assert f"under nyiso-2015, as generation {generation}" in said
        assert (totals(live), due(live)) == (before, due_before)
        assert "moved to another Redis" in live.refusal("totals", "--redis", old)
    assert "moved already" in live.refusal("rebuild", "--replace", "--from-redis", redis_cluster.url)
    assert worker.wait(60) == 2

    with redis.RedisCluster("127.0.0.1", redis_cluster.nodes[0].port, decode_responses=True) as client:
        for customer, requirement in ("ACME", "36000.00"), ("{ACME}", "60.00"):
            assert read_as_documented(client, live.name, customer)["operating_requirement"] == requirement
