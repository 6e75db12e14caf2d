import asyncio
import json
import re
import signal
import sys
import time
from base64 import b64decode
from datetime import UTC, datetime, timedelta
from random import Random

from aiokafka import AIOKafkaProducer

from bidcredit import replay
from bidcredit.events.topics import Topic
from bidcredit.stream.topics import create_topics
from bidcredit.stream.waiting import current_ends
from tests.support.commands import eventually
from tests.support.events import bid, clock, posted, rates, replayed, settled
from tests.support.live import PARTITIONS, logged, on_either_redis, partitions_held
from tests.support.random_logs import random_log
from tests.support.shared import ROOT, expected, shared

CUSTOMERS = [f"C{number}" for number in range(12)]


def two_workers(live):
    workers = live.start_worker(), live.start_worker()
    eventually(lambda: [len(partitions_held(worker)) for worker in workers] == [2, 2])
    return workers


def busy_log(seed):
    return random_log(Random(seed), positions=3000, customers=CUSTOMERS)


def test_two_workers_reach_the_totals_of_a_real_season(live):
    log = shared("cases/autumn-2019.jsonl")
    two_workers(live)
    live.run("feed", log, "--wait")

    totals = live.totals()
    assert totals == replayed(log)
    for customer, amounts in expected("autumn-2019")["2019-11-30T00:00:00-05:00"].items():
        assert amounts.items() <= totals[customer].items()
    live.assert_changes_lead_to(totals)
    assert live.rejections() == []
    assert json.loads(live.run("totals", "--format", "json").stdout) == {"customers": totals}
    assert json.loads(live.run("replay", "--from-kafka", "--format", "json").stdout) == {"customers": totals}


def test_the_full_desk_is_the_same_live_and_across_a_restart(live):
    lines = (ROOT / "examples/full-desk.jsonl").read_bytes().splitlines()
    worker = live.start_worker()
    live.feed(lines[::2])
    assert json.loads(live.hash("MADE-UP-DESK")["missing"]) == list(
        replay(lines[::2]).customers["MADE-UP-DESK"].missing
    )
    worker.terminate()
    worker.wait()
    assert "built with tariff 'nyiso-2017', not 'nyiso-2015'" in live.refusal(
        "worker", "--tariff", "nyiso-2015"
    )

    two_workers(live)
    live.feed(lines[1::2])
    assert live.totals() == replayed(lines)
    live.assert_changes_lead_to(replayed(lines))


def test_two_workers_share_the_customers_and_repeats_publish_nothing(live):
    log = busy_log(1)
    first, second = two_workers(live)
    live.feed(log)

    assert sorted(partitions_held(first) + partitions_held(second)) == list(range(PARTITIONS))
    changes = live.records("requirement-changes")
    assert {record.partition for record in changes} == set(range(PARTITIONS))
    assert live.totals() == replayed(log)
    live.assert_changes_lead_to(replayed(log))

    live.feed(log[::-1])
    assert len(live.records("requirement-changes")) == len(changes)


def test_a_spare_worker_still_takes_over_after_kafkas_limit_on_idle_members(bare):
    limit = 3
    script = (
        "from bidcredit import cli; from bidcredit.worker import faust_transport; "
        f"faust_transport._ABSENCE_SECONDS = {limit}; cli.main()"
    )
    asyncio.run(create_topics(bare.settings, 1, 1))
    workers = [bare.start_worker(program=[sys.executable, "-c", script]) for _ in range(2)]
    eventually(lambda: sorted(map(partitions_held, workers)) == [[], [0]])
    time.sleep(limit + 2)

    spare, owner = sorted(workers, key=partitions_held)
    owner.terminate()
    eventually(lambda: partitions_held(spare) == [0], seconds=30)
    bare.feed([bid("wheel", (10, 7))])
    assert bare.requirement() == "70.00"


@on_either_redis
def test_a_restarted_worker_goes_on_from_redis_with_its_waiting_facts(live):
    worker = live.start_worker()
    live.feed([rates(), bid("import", (100, 20)), posted(5, (1, 2), bid_id="B2"), posted(7, 1, bid_id="B3")])
    assert (live.requirement(), live.hash("ACME")["waiting_facts"]) == ("4000.00", "2")
    worker.send_signal(signal.SIGTERM)
    assert worker.wait(30) == 0
    assert [record["level"] for record in logged(worker, "")][-3:] == ["info"] * 3
    assert logged(worker, "Stopped")

    live.start_worker()
    live.feed([bid("import", (10, 20), bid_id="B2"), bid("import", (10, 20), bid_id="B3")])
    assert (live.requirement(), live.hash("ACME")["waiting_facts"]) == ("4680.00", "0")  # (100 + 10 + 7) x 40
    [rejected] = live.rejections()
    assert (rejected["code"], rejected["source"]["line"]) == ("price_fields", 3)
    assert json.loads(rejected["original"]) == posted(5, (1, 2), bid_id="B2")
    live.assert_changes_lead_to(live.totals())


@on_either_redis
def test_records_on_any_partition_reach_their_customers(live):
    two_workers(live)
    for index, customer in enumerate(CUSTOMERS):
        early = bid("import", (10, 20), customer=customer, at="2019-07-01T00:00:00Z")
        live.send("bids", early, partition=index % PARTITIONS)
        live.send("bids", early, partition=(index + 1) % PARTITIONS, key=b"someone else")
    live.send("market", rates(), partition=3)
    live.send("market", clock("2019-07-12T05:00:00-04:00"), partition=2)

    eventually(lambda: all(live.requirement(customer) == "400.00" for customer in CUSTOMERS))
    live.feed([rates()])
    live.assert_changes_lead_to(live.totals())


def test_a_contradicting_rate_table_is_rejected_once_for_all_partitions(live):
    two_workers(live)
    live.feed([rates(ipd=40), *(bid("import", (10, 20), customer=customer) for customer in CUSTOMERS)])
    live.send("market", rates(ipd=99), partition=1)

    [rejected] = eventually(live.rejections)
    assert (rejected["code"], rejected["source"]["partition"]) == ("conflict", 1)
    assert {live.requirement(customer) for customer in CUSTOMERS} == {"400.00"}


def test_bad_records_are_rejected_whole_and_the_partition_moves_on(live):
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    bad = [
        (b"\xff\x00\xfe", "malformed_json"),
        (b"", "malformed_json"),
        (None, "malformed_json"),
        (b"[" * 100_000, "malformed_json"),
        (b"\x01" * 300_000, "too_large"),
        (json.dumps(bid("wheel", (-1, 5))).encode(), "out_of_range"),
        (json.dumps(bid("wheel", at=tomorrow)).encode(), "future_event"),
        (json.dumps(settled(5)).encode(), "wrong_topic"),
    ]
    live.start_worker()
    live.send("bids", *(value for value, _ in bad), bid("wheel", (10, 7)), key=b"ACME")

    eventually(lambda: live.requirement() == "70.00" and len(live.rejections()) == len(bad))
    for offset, (rejected, (value, code)) in enumerate(zip(live.rejections(), bad, strict=True)):
        original = (
            rejected["original"].encode()
            if "original" in rejected
            else b64decode(rejected["original_base64"])
        )
        assert (rejected["code"], rejected["source"]["offset"], original) == (code, offset, value or b"")
    again = live.run("replay", "--from-kafka", "--format", "json", status=1)
    assert re.findall(r"\[(\w+)\]$", again.stderr, re.MULTILINE) == [code for _, code in bad]
    assert json.loads(again.stdout)["customers"] == live.totals()


def test_the_wall_clock_brings_in_a_bid_that_no_event_would(live):
    live.start_worker("--clock", "wall")
    live.feed([bid("wheel", (10, 7), at="2019-07-01T00:00:00Z")])

    eventually(lambda: live.requirement() == "70.00")
    tick = json.loads(live.records("market")[0].value)
    assert tick["type"] == "clock_advanced"
    assert abs(datetime.fromisoformat(tick["at"]) - datetime.now(UTC)) < timedelta(minutes=5)


def test_the_events_clock_publishes_no_time(live):
    live.start_worker("--clock", "events")
    live.feed([bid("wheel", (10, 7), at="2019-07-01T00:00:00Z")])

    assert live.requirement() == "0.00"
    assert live.records("market") == []


def test_a_topic_ends_where_an_open_transaction_begins(live):
    async def transact():
        producer = AIOKafkaProducer(bootstrap_servers=live.settings.kafka, transactional_id=live.name)
        async with producer, producer.transaction():
            await producer.send_and_wait(f"{live.name}.bids", b"open", partition=0)
            assert (await current_ends(live.settings))[Topic.BIDS, 0] == 2

    live.send("bids", b"first", b"second", partition=0)
    asyncio.run(transact())
    # The commit's marker takes an offset.
    eventually(lambda: asyncio.run(current_ends(live.settings))[Topic.BIDS, 0] == 4)


def test_aborted_records_never_count_and_compressed_ones_do(live):
    async def transact():
        async with AIOKafkaProducer(
            bootstrap_servers=live.settings.kafka, transactional_id=live.name
        ) as producer:
            for name, end in (("aborted", producer.abort_transaction), ("kept", producer.commit_transaction)):
                await producer.begin_transaction()
                value = json.dumps(bid("wheel", (10, 7), bid_id=name)).encode()
                await producer.send_and_wait(f"{live.name}.bids", value, key=b"ACME")
                await end()

    live.start_worker()
    asyncio.run(transact())
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        live.send(
            "bids", bid("wheel", (100, 10), bid_id=codec), key=b"ACME", producer={"compression_type": codec}
        )
    live.feed([bid("wheel", (1, 1), bid_id="last")])

    assert live.requirement() == "4071.00"
    assert (
        json.loads(live.run("replay", "--from-kafka", "--format", "json").stdout)["customers"]
        == live.totals()
    )
