import json
import re
import signal
from datetime import UTC, datetime
from random import Random

from prometheus_client.parser import text_string_to_metric_families

from bidcredit.demo.services import ask
from tests.support.commands import eventually
from tests.support.events import as_lines, bid, clock, exemption, posted, rates, replayed, settled
from tests.support.live import logged, on_either_redis
from tests.support.random_logs import random_log

CUSTOMERS = [f"C{number}" for number in range(8)]


def metric(worker, name, **labels):
    families = text_string_to_metric_families(ask(worker.port, "/metrics")[1])
    samples = [each for family in families for each in family.samples if each.name == f"bidcredit_{name}"]
    assert samples
    return sum(each.value for each in samples if labels.items() <= each.labels.items())


def lose_redis(live):
    live.redis.delete(*live.redis.keys(f"{live.name}:*"))


def test_audit_finds_a_wrong_total_a_lost_fact_and_a_wrong_tally(live):
    live.start_worker()
    live.feed([bid("wheel", (10, 7), customer=name) for name in "ABC"] + [settled(5, customer="C")])
    assert live.run("audit").stdout == "Audited 3 customers: 0 differences.\n"

    live.redis.hset(f"{live.name}:totals:A", "wheel", "69.99")
    live.redis.delete(f"{live.name}:open:B")
    live.redis.hdel(f"{live.name}:facts:C", "closed")
    found = json.loads(live.run("audit", "--format", "json", status=1).stdout)["differences"]
    assert sorted(tuple(each.values()) for each in found) == [
        ("A", "wheel", "69.99", "70.00"),
        ("B", "operating_requirement", "70.00", "0.00"),
        ("B", "wheel", "70.00", "0.00"),
        ("C", "closed settled_cents", "{}", '{"external":500}'),
    ]


def test_a_lost_store_is_rebuilt_and_subscribers_can_tell(live):
    log = random_log(Random(3), positions=300, customers=CUSTOMERS)
    worker = live.start_worker()
    live.feed([*log, bid("wheel", (10, 7), bid_id="W"), bid("wheel", (99, 7), bid_id="W")])
    assert "add --replace" in live.refusal("rebuild")
    lose_redis(live)
    assert worker.wait(60) == 2
    assert logged(worker, "The store in Redis has been emptied")
    assert "run `bidcredit rebuild`" in live.refusal("worker")

    unseen = [bid("wheel", (1, 1), bid_id="X"), settled(1, bid_id="X", zzz=1)]
    live.send("bids", unseen[0], partition=0)
    live.send("settlements", unseen[1])
    assert "generation 2" in live.run("rebuild").stdout
    log += [bid("wheel", (10, 7), bid_id="W"), unseen[0]]
    assert live.totals() == replayed(log)
    assert sorted(each["code"] for each in live.rejections()) == ["conflict", "unknown_field"]
    changes = [json.loads(record.value) for record in live.records("requirement-changes")]
    fresh = [
        (each["customer"], each["sequence"], each["cause"]["type"])
        for each in changes
        if each["generation"] == 2
    ]
    assert sorted(fresh) == [(name, 1, "rebuilt") for name in sorted(replayed(log))]

    live.start_worker()
    live.feed([settled(12, bid_id="W")])
    live.assert_changes_lead_to(replayed([*log, settled(12, bid_id="W")]), generation=2)
    count = sum(each["customer"] == "ACME" for each in changes) + 1
    watched = live.run("watch", "ACME", "--from-start", "--limit", count)
    assert "sequences begin again" in watched.stderr
    assert " ACME #2  settled W " in watched.stdout.splitlines()[-1]
    assert "0 differences" in live.run("audit").stdout


def test_a_rebuild_keeps_the_version_that_the_workers_met_first(live):
    live.send("bids", bid("wheel", (99, 7)), key=b"ACME")
    [home] = [record.partition for record in live.records("bids")]
    # The older record has to be forwarded, so the newer one comes first.
    live.send("bids", bid("wheel", (1, 7), bid_id="B2"), partition=(home + 1) % 4)
    live.send("bids", bid("wheel", (2, 7), bid_id="B2"), key=b"ACME")
    worker = live.start_worker()
    live.wait_until_counted()
    worker.terminate()
    before = live.totals()
    assert len(live.rejections()) == 1

    live.run("rebuild", "--replace")
    assert live.totals() == before
    assert (
        json.loads(live.run("replay", "--from-kafka", "--format", "json", status=1).stdout)["customers"]
        == before
    )


@on_either_redis
def test_compaction_changes_no_total_and_closes_the_old_days(live):
    may = [{"bid_id": f"H{index}", "hour": f"2019-05-01T{index % 24:02}:00:00-04:00"} for index in range(50)]
    history = [
        event
        for where in may
        for event in (bid("import", **where), posted(10, 30, **where), settled(-1, **where))
    ]
    unsettled = {"bid_id": "OPEN", "hour": "2019-05-02T00:00:00-04:00"}
    debt = {"bid_id": "DEBT", "hour": "2019-06-30T23:00:00-04:00"}
    worker = live.start_worker()
    live.feed(
        [rates(), *history, bid("wheel", (10, 7), **unsettled), bid("wheel", **debt), settled(1050, **debt)]
    )
    before = live.hash("ACME")
    assert (before["operating_requirement"], metric(worker, "positions_in_memory")) == ("1070.00", 1)

    assert "is in the future" in live.refusal("compact", "--before", "2150-01-01")
    assert "Folded 51 closed positions" in live.run("compact", "--before", "2019-07-01").stdout
    assert (live.hash("ACME"), live.redis.keys(f"{live.name}:closed:*")) == (before, [])
    worker.terminate()
    live.start_worker()
    # The July import is exempt by the history that was folded away.
    live.feed([bid("import"), settled(9, revision=1, **debt), settled(3, **unsettled)])
    assert live.requirement() == "1003.00"
    [rejected] = live.rejections()
    assert (rejected["code"], "before 2019-07-01" in rejected["message"]) == ("compacted", True)
    assert "0 differences" in live.run("audit").stdout
    live.feed([exemption(False)])
    live.run("rebuild", "--replace")
    assert live.requirement() == "1403.00"


def test_rejected_events_can_be_listed_fixed_and_fed_again(live, tmp_path):
    live.start_worker()
    live.send("bids", json.dumps(bid("wheel", (-10, 7)), indent=2).encode(), b"\xff", key=b"ACME")
    live.wait_until_counted()
    live.send("rejected-events", live.records("rejected-events")[0].value)

    assert re.findall(r"\[(\w+)\]$", live.run("rejected").stdout, re.MULTILINE) == [
        "out_of_range",
        "malformed_json",
    ]
    assert live.run("rejected", "--since", datetime.now(UTC).isoformat()).stdout == ""
    file = tmp_path / "fix.jsonl"
    live.run("rejected", "--code", "out_of_range", "--originals", file)
    file.write_text(file.read_text().replace("-10", "10"))
    live.run("feed", file, "--wait")
    assert live.requirement() == "70.00"


def test_metrics_count_events_rejections_and_marks_and_warn_of_stale_rates(live):
    worker = live.start_worker()
    live.feed([rates(month="2019-06"), clock("2019-07-03T23:59:59-04:00")])
    assert (metric(worker, "rate_table_overdue"), logged(worker, "The month is")) == (0, [])
    live.feed([clock("2019-07-04T00:00:00-04:00")])
    assert metric(worker, "rate_table_overdue") == 1
    assert eventually(lambda: logged(worker, "The month is"))[0]["month"] == "2019-07"

    live.feed(
        [
            bid("import"),
            bid("import", (1, 1)),
            bid("import", location="NPX", bid_id="B2"),
            posted(1, 1, bid_id="B3"),
        ]
    )
    assert (
        metric(worker, "events_total", topic="bids"),
        metric(worker, "rejections_total", code="conflict"),
    ) == (3, 1)
    assert [
        metric(worker, name) for name in ("unpriced_terms", "provisional_terms", "waiting_facts", "ready")
    ] == [1] * 4
    assert metric(worker, "commit_seconds_count") >= 4
    assert "ACME" not in ask(worker.port, "/metrics")[1] + worker.log.read_text()
    live.feed([rates()])
    assert metric(worker, "rate_table_overdue") == 0


def test_a_stalled_worker_is_alive_but_not_ready_and_buffers_little(live):
    worker = live.start_worker()
    backlog = 60_000
    live.redis.config_set("maxmemory", 1)
    try:
        live.run("feed", "-", stdin=as_lines([bid("wheel")]) * backlog)
        eventually(lambda: ask(worker.port, "/readyz")[0] == 503)
        assert ask(worker.port, "/healthz")[0] == 200
        assert 0 < metric(worker, "buffered_records") <= 45_000
        assert metric(worker, "lag_records") >= metric(worker, "buffered_records")
    finally:
        live.redis.config_set("maxmemory", 0)
    live.wait_until_counted()
    assert (metric(worker, "events_total"), metric(worker, "lag_records")) == (backlog, 0)
    worker.send_signal(signal.SIGTERM)
    assert worker.wait(30) == 0
