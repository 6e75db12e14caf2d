import json
import subprocess
from contextlib import contextmanager

import pytest

from bidcredit.demo.services import LOOPBACK, free_port
from bidcredit.events.parse import parse_event
from bidcredit.stream.feed import RateLimit
from tests.support import commands
from tests.support.commands import eventually
from tests.support.events import RULES, as_lines, bid, clock, completed, payment, posted, rates, settled
from tests.support.prices import write_day


@contextmanager
def started(live, *arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*commands.COMMAND, *arguments], env=live.env, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_topics_are_created_once_and_must_agree(bare):
    assert "Run `bidcredit topics create`" in bare.refusal("worker")
    assert f"{bare.name}.requirement-changes" in bare.run("topics", "create", "--partitions", 3).stdout
    assert "there already" in bare.run("topics", "create").stdout
    assert "has 3 partitions, not 5" in bare.refusal("topics", "create", "--partitions", 5)


def test_feed_routes_and_keys_each_event_as_a_plain_producer_would(live):
    events = {
        "market": rates(),
        "bids": bid("import"),
        "dam-postings": posted(1, 1),
        "real-time": completed(1, 1),
        "settlements": payment(1),
    }
    live.run("feed", "-", stdin=as_lines(events.values()))
    live.send("bids", bid("import"), key=b"ACME")

    for topic, event in events.items():
        record = live.records(topic)[0]
        assert (record.key, json.loads(record.value)) == (None if topic == "market" else b"ACME", event)
    assert len({record.partition for record in live.records("bids")}) == 1


def test_feed_keeps_a_bad_line_and_sends_the_rest(live):
    future = clock("2150-01-01T00:00:00Z")
    done = live.run("feed", "-", stdin=as_lines([b"{oops", future, bid("import")]), status=1)

    assert "standard input line 1: It is not JSON" in done.stderr
    assert [(each["code"], each["original"]) for each in live.rejections()] == [
        ("malformed_json", "{oops"),
        ("future_event", json.dumps(future)),
    ]
    assert len(live.records("bids")) == 1
    assert "line 1: It is not JSON" in live.run("watch", "--rejections", "--from-start", "--limit", 1).stdout


def test_a_bid_in_an_open_pipe_reaches_a_watcher(live):
    live.start_worker()
    live.feed([bid("wheel", (10, 7))])
    with started(live, "watch", "ACME", "--format", "json") as watch, started(live, "feed", "-") as feed:
        assert b"Watching" in watch.stderr.readline()
        feed.stdin.write(as_lines([bid("wheel", customer="OTHER"), bid("wheel", (1, 5), bid_id="B2")]))
        feed.stdin.flush()
        change = json.loads(watch.stdout.readline())

    assert (change["customer"], change["sequence"], change["operating_requirement"]) == ("ACME", 2, "75.00")


def test_watch_prints_a_repeated_change_once(live):
    live.start_worker()
    live.feed([bid("wheel", (10, 7))])
    [first] = live.records("requirement-changes")
    live.send("requirement-changes", first.value, key=first.key)
    live.feed([settled("12.50")])

    assert live.run("watch", "--from-start", "--limit", 2).stdout.splitlines() == [
        "2019-07-14 09:00:00 EDT  ACME #1  bid_submitted B1 2019-07-16 HB15 EDT (new -> dam_bid)  "
        "wheel 0.00 -> 70.00  requirement 70.00",
        "2019-07-18 08:00:00 EDT  ACME #2  settled B1 2019-07-16 HB15 EDT (dam_bid -> settled)  "
        "wheel 70.00 -> 0.00, external_settled 0.00 -> 12.50  requirement 12.50",
    ]


def test_published_rates_price_a_bid_that_was_unpriced(live, tmp_path):
    write_day(tmp_path, "damlbmp", "2019-06-04", {"PJM": [30] * 24})
    write_day(tmp_path, "rtlbmp", "2019-06-04", {"PJM": [42] * 24})
    assert "Redis has no store" in live.refusal("totals")
    live.start_worker()
    live.feed([bid("import", (10, 20))])
    assert "1 term UNPRICED" in live.run("totals", status=1).stderr

    live.run("rates", tmp_path, "--month", "2019-07", "--publish")
    eventually(lambda: live.requirement() == "120.00")
    assert "120.00" in live.run("totals", "ACME").stdout
    assert "no customer 'NOBODY'" in live.refusal("totals", "NOBODY")


def test_replay_from_kafka_leaves_no_trace(live):
    live.run("feed", "-", stdin=as_lines([rates(), bid("import", (10, 20)), settled(5)]))
    done = live.run("replay", "--from-kafka", "--as-of", "2019-07-15T00:00:00Z", "--format", "json")

    assert json.loads(done.stdout)["customers"]["ACME"]["import"] == "400.00"
    assert live.redis.keys(f"{live.name}*") == []
    assert live.records("requirement-changes") == live.records("forwarded") == []


@pytest.mark.parametrize(
    "command", [["worker"], ["watch"], ["feed", "-"], ["topics", "create"], ["replay", "--from-kafka"]]
)
def test_an_unreachable_kafka_is_one_line(command):
    address = f"{LOOPBACK}:{free_port()}"
    assert f"Cannot connect to Kafka at {address}" in commands.refusal(*command, "--kafka", address)


@pytest.mark.parametrize("command", ["worker", "totals"])
def test_an_unreachable_redis_is_one_line_without_its_password(live, command):
    address = f"{LOOPBACK}:{free_port()}"
    line = live.refusal(command, "--redis", f"redis://desk:hunter2@{address}/0")
    assert f"Cannot use Redis at {address}" in line
    assert "hunter2" not in line


@pytest.mark.parametrize(("pace", "due"), [({"rate": 4}, [0, 0.25, 0.5]), ({"speed": 60}, [0, 1, 10])])
def test_pacing_follows_the_count_or_the_events_own_times(monkeypatch, pace, due):
    monkeypatch.setattr("time.monotonic", lambda: 100.0)
    pacer = RateLimit(**pace)
    events = [
        parse_event(as_lines([clock(f"2019-07-01T00:{minute}:00Z")]), RULES) for minute in ("00", "01", "10")
    ]
    assert [pacer.seconds_until(event) for event in events] == due
