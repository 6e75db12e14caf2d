"""What only the live engine must do after an undo. Supply costs 60 a MWh."""

import json
from random import Random

from bidcredit.stream.records import partition_of
from tests.support.dumps import dump_store
from tests.support.events import LATER, bid, completed, posted, rates, replayed, settled
from tests.support.live import PARTITIONS, on_either_redis
from tests.support.random_logs import either_log
from tests.web.rig import supply


def undo(live, *arguments):
    return json.loads(live.run("undo", *arguments, "--format", "json", status=None).stdout)


def books_in(live):
    """All that is stored but the numbers of messages, the offsets and the undo itself."""

    def without_history(value):
        if not isinstance(value, dict):
            return value
        fields = {
            k: v
            for k, v in value.items()
            if k not in ("sequence", "alerted", "credit_state") and "feed_undone" not in k
        }
        return {name: json.loads(each) if each[:1] == "{" else each for name, each in fields.items()}

    wanted = ("customers", "totals", "open", "closed", "pools", "hours", "facts", "market", "prices")
    return {
        key: without_history(value)
        for key, value in dump_store(live).items()
        if key.split(":")[0] in wanted or key.split(":")[-1] in wanted
    }


@on_either_redis
def test_the_store_is_as_if_it_never_had_the_feed_and_so_are_a_rebuild_and_a_replay(live):
    random = Random(8)
    right, wrong = either_log(random, 1), either_log(random, 3)
    worker = live.start_worker()
    live.feed(right)
    before = books_in(live)
    live.feed([*wrong, supply(1, customer="ACNE")], "--feed-id", "wrong", status=None)
    assert books_in(live) != before
    undo(live, "wrong", "--yes")
    assert books_in(live) == before
    live.assert_changes_lead_to(replayed(right))

    worker.terminate()
    worker.wait()
    from_kafka = live.run("replay", "--from-kafka", "--format", "json", status=None).stdout
    assert json.loads(from_kafka)["customers"] == replayed(right)
    live.run("rebuild", "--replace")
    live.start_worker()
    live.feed(wrong, "--feed-id", "wrong", status=None)
    assert live.totals() == replayed(right)


def test_an_event_from_any_producer_on_any_partition_is_undone_while_no_worker_runs(live):
    worker = live.start_worker()
    astray = (partition_of("ACME", PARTITIONS) + 1) % PARTITIONS
    live.feed([rates()])
    live.send("bids", supply(10), supply(5, bid_id="B2"), partition=astray)
    live.send("settlements", settled(0), partition=astray)
    live.wait_until_counted()
    assert live.requirement() == "300.00"
    [found] = undo(live, "--find", "settled")["events"]
    assert found["feed_id"] is None
    worker.kill()
    live.send("market", {"type": "feed_undone", "at": LATER, "event_id": found["id"]}, partition=2)
    live.start_worker()
    live.send("settlements", settled(0), key=b"ACME")
    live.wait_until_counted()
    assert live.requirement() == "900.00"
    live.assert_changes_lead_to(live.totals())


def test_a_compacted_position_can_be_undone(live):
    live.start_worker()
    life = [bid("import"), posted(10, 30), completed(10, 35), settled(500)]
    live.feed([rates(), *life, *(each | {"bid_id": "B2"} for each in life)])
    live.feed([settled(5, revision=1)], "--feed-id", "wrong")
    live.run("compact", "--before", "2019-08-01")
    assert live.requirement() == "505.00"
    undo(live, "wrong", "--yes")
    assert live.requirement() == "1000.00"
    assert "0 differences" in live.run("audit").stdout


def test_undoing_every_customer_is_not_taken_for_a_lost_key(live):
    """Two shards share the set of all customers, and only the second sees it go."""
    other = next(
        name for name in "BCDEF" if partition_of(name, PARTITIONS) != partition_of("ACME", PARTITIONS)
    )
    live.start_worker()
    for customer in ("ACME", other):
        live.feed([bid("wheel", customer=customer)], "--feed-id", customer)
    for customer in ("ACME", other):
        undo(live, customer, "--yes")
    assert live.totals() == {}
    assert "has lost" not in live.run("doctor", status=None).stdout
    live.feed([bid("wheel", (5, 1), bid_id="NEW")])
    assert live.requirement() == "5.00"
