"""Estimates in a worker, which keeps neither prices nor closed positions in memory."""

import json
from random import Random

import pytest

import bidcredit
from tests.support import naive
from tests.support.dumps import restore_store
from tests.support.events import (
    bid,
    clock,
    default_estimates,
    estimates,
    posted,
    prices,
    rates,
    replayed,
    settled,
)
from tests.support.random_logs import estimated_log
from tests.support.shared import RELEASES

SUPPLY = bid("virtual_supply", (10, 20), (100, 35))
BOOK = [rates(), default_estimates(), SUPPLY, prices("dam", {"J": 30}), prices("rt", {"J": 50})]


def restart(live, worker):
    worker.terminate()
    worker.wait(30)
    return live.start_worker()


def assert_sound(live):
    assert "0 differences" in live.run("audit").stdout


def test_a_worker_a_restart_and_a_rebuild_agree_with_replay(live):
    log = estimated_log(Random(5), positions=200, customers=[f"C{number}" for number in range(8)])
    worker = live.start_worker()
    live.feed(log[: len(log) // 2])
    worker = restart(live, worker)
    live.feed(log[len(log) // 2 :])
    assert live.totals() == replayed(log)
    live.assert_changes_lead_to(replayed(log))
    counts = {name: each.estimated_positions for name, each in bidcredit.replay(log).customers.items()}
    assert {name: int(live.hash(name)["estimated_positions"]) for name in counts} == counts
    assert any(counts.values())
    assert_sound(live)
    worker.terminate()
    live.run("rebuild", "--replace")
    assert (live.totals(), live.rejections()) == (replayed(log), [])
    assert_sound(live)


def test_what_has_left_memory_is_estimated_again_until_it_is_compacted(live, tmp_path):
    worker = live.start_worker()
    live.feed(BOOK)
    assert (live.requirement(), live.redis.exists(f"{live.name}:open:ACME")) == ("200.00", 0)
    worker = restart(live, worker)

    late = bid("virtual_supply", (1, 0), bid_id="LATE")
    check = bidcredit.check([late], settings=live.settings).customers["ACME"]
    assert (check.cost, check.after["virtual_settled"]) == (20, 220)
    assert bidcredit.explain("ACME", settings=live.settings) == bidcredit.explain("ACME", log=BOOK)
    assert "ACME: 1 position estimated" in live.run("totals").stderr

    for event, amount in (
        (prices("dam", {"J": 40}, revision=1), "1100.00"),  # 110 x (50 - 40)
        (estimates(False, False), "6600.00"),  # 110 x 60
        (estimates(revision=1), "1100.00"),
        (late, "1110.00"),
        (posted(2, 45), "20.00"),
    ):
        live.feed([event])
        assert live.requirement() == amount
    assert_sound(live)

    live.run("compact", "--before", "2019-07-20")
    live.feed([prices("rt", {"J": 99}, revision=1), prices("rt", {"J": 50, "K": 1}, revision=2)])
    assert (live.requirement(), [each["code"] for each in live.rejections()]) == ("20.00", ["compacted"])
    assert_sound(live)
    assert (
        json.loads(live.run("replay", "--from-kafka", "--format", "json", status=1).stdout)["customers"]
        == live.totals()
    )
    live.feed([clock("2019-07-27T00:00:00-04:00")])
    assert live.requirement() == "0.00"
    assert "feed --estimate" in live.refusal("explain", "ACME", "--estimate")

    live.feed([estimates(False, False, revision=2)])
    assert "compacted while estimates were on" in live.run("totals", status=1).stderr
    assert_sound(live)
    worker.terminate()
    live.run("rebuild", "--replace")
    assert (live.requirement(), live.hash("ACME")["unpriced_terms"]) == ("180.00", "0")  # (2 + 1) x 60


def test_audit_finds_an_estimate_that_the_prices_do_not_give(live):
    live.start_worker()
    live.feed(BOOK)
    live.redis.delete(*live.redis.keys(f"{live.name}:shard:*:prices"))
    for partition in range(4):
        live.redis.hset(f"{live.name}:shard:{partition}:prices", "1", "{}")
    found = json.loads(live.run("audit", "--format", "json", status=1).stdout)["differences"]
    assert ["ACME", "virtual_bids", "0.00", "6600.00"] in [list(each.values()) for each in found]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_releases_store_takes_estimated_payments(release, live):
    log = [json.loads(line) for line in (release / "events.jsonl").read_text().splitlines()]
    restore_store(live, json.loads((release / "store.json").read_text()))
    live.start_worker()
    live.feed([default_estimates(at="2019-01-01T00:00:00Z")])
    assert live.totals() == replayed([*log, default_estimates(at="2019-01-01T00:00:00Z")])
    assert_sound(live)


def test_weeks_are_added_to_a_summary_that_has_none_or_it_is_said_to_lack_them(live):
    old = {"bid_id": "OLD", "hour": "2019-07-02T15:00:00-04:00"}
    log = [bid("wheel", **old), settled(-1000, **old), bid("wheel"), settled(300)]
    early = {"customer": "BOLT", "hour": "2019-07-15T15:00:00-04:00"}
    worker = live.start_worker()
    live.feed([*log, bid("wheel", **early), settled(9, **early)])
    live.run("compact", "--before", "2019-07-16")
    worker.terminate()
    worker.wait(30)

    def as_released(text):
        fields = ("settled_cents", "import_records", "latest_at", "latest_hour")
        return json.dumps({name: json.loads(text)[name] for name in fields})

    for customer in ("ACME", "BOLT"):
        facts, compacted = f"{live.name}:facts:{customer}", f"{live.name}:compacted:{customer}"
        live.redis.hset(facts, "closed", as_released(live.redis.hget(facts, "closed")))
        live.redis.set(compacted, as_released(live.redis.get(compacted)))
    live.start_worker()
    live.feed([default_estimates()])
    assert naive.totals([*log, default_estimates()])["ACME"]["external_settled"] == 30000
    assert (live.requirement(), live.hash("ACME")["unpriced_terms"]) == ("300.00", "0")
    assert "BOLT:   missing the billing weeks" in live.run("totals", status=1).stderr
    assert_sound(live)
