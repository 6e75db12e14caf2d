"""A Redis that goes back in time or out of reach, and a producer that leaves a transaction open."""

import asyncio
import json
import signal
from urllib.parse import urlsplit

from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewPartitions

from bidcredit.client import subscribe, subscribe_alerts
from bidcredit.demo.services import ask
from bidcredit.stream.records import partition_of
from tests.support.commands import eventually
from tests.support.events import as_lines, bid, withdrawn
from tests.support.link import Link
from tests.support.live import PARTITIONS, logged, partitions_held
from tests.support.topic_admin import administer
from tests.web.rig import credit, flags_for, serving
from tests.worker.test_operating import metric

HOME = partition_of("ACME", PARTITIONS)
NEIGHBOUR = next(name for name in map("N{}".format, range(99)) if partition_of(name, PARTITIONS) == HOME)


def wheel(dollars, bid_id, **fields):
    return bid("wheel", (dollars, 1), bid_id=bid_id, **fields)


def heard(live, until, subscribing=subscribe):
    """What the shipped subscriber passes on, up to a message. A gap would raise."""

    async def listen():
        messages = []
        async with asyncio.timeout(60), subscribing(live.settings, start="beginning") as subscription:
            async for message in subscription:
                messages.append(message)
                if until(message):
                    break
        return messages

    return asyncio.run(listen())


def stop(worker):
    worker.terminate()
    worker.wait()


def places(changes):
    return [(each.generation, each.sequence, each.operating_requirement) for each in changes]


def test_after_an_older_snapshot_subscribers_get_the_present_total_and_no_past_one(live):
    worker = live.start_worker()
    live.feed([credit(5000), wheel(500, "A")])
    saved = live.snapshot()
    live.feed([wheel(1000, "B"), wheel(4000, "C")])
    live.restore(saved)
    eventually(lambda: logged(worker, "Began a new generation"))
    live.feed([wheel(1, "D")])

    changes = heard(live, lambda change: change.cause.bid_id == "D")
    assert places(changes) == [(1, 1, 500), (1, 2, 1500), (1, 3, 5500), (2, 1, 5500), (2, 2, 5501)]
    alerts = heard(live, lambda alert: (alert.generation, alert.sequence) == (2, 2), subscribe_alerts)
    assert [(each.level_percent, each.direction) for each in alerts] == [(80, "up"), (100, "up")] * 2
    assert metric(worker, "recoveries_total") == 1

    # A rebuild goes on from the shard's generation, even if the topic no longer shows it.
    stop(worker)
    live.send("requirement-changes", *[b"junk"] * 100, partition=HOME)
    live.run("rebuild", "--replace")
    live.start_worker()
    live.feed([wheel(1, "E")])
    changes = heard(live, lambda change: change.cause.bid_id == "E")
    assert places(changes)[5:] == [(3, 1, 5501), (3, 2, 5502)]


def test_a_recovery_outlasts_its_worker_and_takes_back_what_only_the_lost_commits_said(live):
    """A replaced worker's messages, which its own Redis took, are made here by changing real ones."""
    worker = live.start_worker()
    live.feed([credit(1000), wheel(900, "A")])
    stop(worker)
    [change], [alert] = (
        [json.loads(each.value) for each in live.records(t)] for t in ("requirement-changes", "credit-alerts")
    )
    live.send("requirement-changes", change | {"customer": NEIGHBOUR, "generation": 4}, partition=HOME)
    live.send("credit-alerts", alert | {"sequence": 2, "level_percent": "100"}, partition=HOME)
    worker = live.start_worker()
    last = {
        each.customer: each
        for each in heard(live, lambda each: (each.customer, each.generation) == ("ACME", 5))
    }
    assert places([last["ACME"], last[NEIGHBOUR]]) == [(5, 1, 900), (5, 1, 0)]
    alerts = heard(live, lambda each: (each.generation, each.sequence) == (5, 2), subscribe_alerts)
    assert [(each.level_percent, each.direction) for each in alerts[2:]] == [(100, "down"), (80, "up")]

    # The next owner finds a recovery under way, which the sequences no longer show.
    stop(worker)
    live.redis.hset(f"{live.name}:shard:{HOME}", "recovering", 1)
    checked = live.run("check", "-", stdin=as_lines([wheel(1, "Q")]), status=None)
    assert (checked.returncode, "Redis has lost commits" in checked.stdout) == (1, True)
    live.send("bids", withdrawn(bid_id="A"), key=b"ACME")
    worker = live.start_worker()
    live.feed([wheel(7, "B", customer=NEIGHBOUR)])
    changes = heard(live, lambda each: each.cause.bid_id == "B")
    assert places(changes[-3:]) == [(6, 1, 0), (6, 1, 0), (6, 2, 7)]

    # While it runs, too. A repeat is no sign of loss, but another message with a used number is.
    ours = json.loads(live.records("requirement-changes")[-1].value)
    live.send("requirement-changes", live.records("requirement-changes")[-1].value, b"junk", partition=HOME)
    field = "progress:requirement-changes"
    end = len(live.records("requirement-changes"))
    eventually(lambda: json.loads(live.redis.hget(f"{live.name}:shard:{HOME}", field))[0] == end)
    assert len(logged(worker, "Began a new generation")) == 1
    worker.send_signal(signal.SIGSTOP)
    live.send("requirement-changes", ours | {"sequence": 3}, partition=HOME)
    live.send("bids", wheel(70, "C", customer=NEIGHBOUR), key=NEIGHBOUR.encode())
    worker.send_signal(signal.SIGCONT)
    eventually(lambda: len(logged(worker, "Began a new generation")) == 2)
    live.feed([wheel(700, "D", customer=NEIGHBOUR)])
    assert places(heard(live, lambda each: each.cause.bid_id == "D")[-1:]) == [(7, 2, 777)]


def test_a_worker_that_loses_its_redis_hands_its_partitions_over_and_comes_back(live):
    with Link(urlsplit(live.settings.redis).port) as link:
        cut_off = live.start_worker("--redis", link.url, "--handover-seconds", 2)
        other = live.start_worker()
        eventually(lambda: len(partitions_held(cut_off)) == 2)
        with link.cut():
            eventually(lambda: len(partitions_held(other)) == PARTITIONS, 30)
            live.feed([wheel(5, "A", customer=f"C{number}") for number in range(12)])
            assert {each["wheel"] for each in live.totals().values()} == {"5.00"}
            assert ask(cut_off.port, "/readyz") == (
                503,
                "Redis cannot be written, so the partitions are handed over\n",
            )
        eventually(lambda: len(partitions_held(other)) == 2 and ask(cut_off.port, "/readyz")[0] == 200)
        live.feed([wheel(5, "B", customer=f"C{number}") for number in range(12)])
        live.assert_changes_lead_to(live.totals())
        assert metric(cut_off, "handovers_total") == 1
        stop(cut_off)


def test_an_open_transaction_is_named_by_the_status_the_worker_and_check(live):
    worker = live.start_worker()
    live.feed([credit(5000), wheel(500, "A")])

    def check():
        return live.run("check", "-", stdin=as_lines([wheel(1, "Q")]), status=None)

    def while_open(server):
        live.send("bids", wheel(50_000, "B"), key=b"ACME")
        eventually(lambda: "transaction open" in (server.get("status")["freshness_cause"] or ""))
        assert server.get("status")["freshness"] == "behind"
        assert f"{live.name}.bids partition {HOME}" in server.get("status")["freshness_cause"]
        eventually(lambda: "open transaction" in check().stdout)
        assert check().returncode == 1
        assert "open transaction" in live.run("totals").stderr
        assert ask(worker.port, "/readyz") == (
            503,
            f"another producer has left a transaction open on bids partition {HOME}\n",
        )
        assert (metric(worker, "lag_records"), metric(worker, "held_partitions")) == (2, 1)
        assert live.requirement() == "500.00"

    async def leave_open(server):
        other = AIOKafkaProducer(bootstrap_servers=live.settings.kafka, transactional_id=live.name)
        async with other, other.transaction():
            await other.send_and_wait(f"{live.name}.bids", json.dumps(wheel(500, "T")).encode(), key=b"ACME")
            await asyncio.to_thread(while_open, server)

    with serving(live.folder, *flags_for(live), grants={}) as server:
        assert (server.get("status")["freshness"], check().returncode) == ("current", 0)
        asyncio.run(leave_open(server))
        eventually(
            lambda: (
                server.get("status")["freshness"] == "current" and "open transaction" not in check().stdout
            )
        )
        assert (live.requirement(), ask(worker.port, "/readyz")[0]) == ("51000.00", 200)


def test_the_status_is_not_current_once_a_topic_has_partitions_that_nobody_reads(live):
    live.start_worker()
    with serving(live.folder, *flags_for(live), grants={}) as server:
        eventually(lambda: server.get("status")["freshness"] == "current")
        more = {f"{live.name}.bids": NewPartitions(PARTITIONS + 1)}
        administer(live, lambda admin: admin.create_partitions(more))
        eventually(lambda: server.get("status")["freshness"] != "current", 20)
