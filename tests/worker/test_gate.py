import asyncio
import json
import signal
from decimal import Decimal

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from msgspec.structs import replace

import bidcredit
from bidcredit.client import Producer
from bidcredit.events.messages import encode
from bidcredit.stream.records import partition_of
from tests.support.database import Db
from tests.support.events import as_lines, bid, rates
from tests.support.gate import codes, opening, supply
from tests.support.live import PARTITIONS, on_either_redis
from tests.web.rig import credit
from tests.worker.test_failover import heard, places

ELSEWHERE = (partition_of("ACME", PARTITIONS) + 1) % PARTITIONS


def verdict(live, batch_id, *bids, **options):
    return bidcredit.submit(bids, batch_id=batch_id, settings=live.settings, **options).customers["ACME"]


@on_either_redis
def test_input_that_is_not_yet_counted_gives_no_yes(live):
    """It waits behind an open transaction, and on another customer's partition."""

    async def run():
        async with (
            AIOKafkaProducer(bootstrap_servers=live.settings.kafka, transactional_id=live.name) as other,
            Producer(live.settings) as producer,
        ):
            async with other.transaction():
                less = json.dumps(credit(500) | {"revision": 1}).encode()
                await other.send_and_wait(f"{live.name}.settlements", less, partition=ELSEWHERE)
                with pytest.raises(bidcredit.BidcreditError, match="same batch ID, 'X'"):
                    await producer.submit(supply("A", 10), batch_id="X", timeout=1)
            first = await producer.submit(supply("A", 10), batch_id="X")
            await producer.send(rates(vsg=51, revision=1))
            return first, await producer.submit(supply("A", 10))

    live.start_worker()
    live.feed(opening(1000))
    assert [each.customers["ACME"].refusals[0].shortfall for each in asyncio.run(run())] == [100, 10]


def test_verdicts_outlast_lost_commits_a_stopped_worker_and_a_rebuild(live):
    worker = live.start_worker()
    live.feed(opening(1000))
    saved = live.snapshot()
    many = [bid("wheel", (1, 1), bid_id=f"WHEEL-{n}", meta={"lot": "x" * 200}) for n in range(600)]
    verdicts = [verdict(live, "yes", *many), verdict(live, "no", supply("B", 10))]
    assert [each.outcome for each in verdicts] == ["accepted", "refused"]

    # Redis goes back to before both, and the credit would now decide both otherwise.
    worker.send_signal(signal.SIGTERM)
    worker.wait()
    with pytest.raises(bidcredit.BidcreditError, match="no verdict yet"):
        verdict(live, "late", supply("C", 1), timeout=0.3)
    live.restore(saved)
    live.send("settlements", credit(100) | {"revision": 1}, key=b"ACME")
    for flags in (None, ["rebuild", "--replace"]):
        if flags:
            worker.send_signal(signal.SIGTERM)
            worker.wait()
            live.run(*flags)
            assert live.requirement() == "600.00"
        worker = live.start_worker()
        assert [verdict(live, "yes", *many), verdict(live, "no", supply("B", 10))] == verdicts
        assert codes(verdict(live, "late", supply("C", 1))) == ["insufficient_credit"]
        assert live.requirement() == "600.00"
    assert len({record.value for record in live.records("verdicts")}) == 3
    assert (live.rejections(), "0 differences" in live.run("audit").stdout) == ([], True)


def test_a_verdict_that_a_replaced_worker_publishes_late_is_followed(live):
    worker = live.start_worker()
    live.feed(opening(1000))
    accepted = verdict(live, "X", supply("A", 1))
    [request], home = live.records("bids"), partition_of("ACME", PARTITIONS)
    worker.send_signal(signal.SIGSTOP)
    live.send("bids", request.value.replace(b'"X"', b'"Y"').replace(b'"A"', b'"B"'), partition=home)
    late = replace(accepted, batch_id="Y", request_offset=request.offset + 1, headroom=Decimal(1))
    live.send("verdicts", encode(late), partition=home)
    worker.send_signal(signal.SIGCONT)
    assert verdict(live, "Z", supply("C", 1)).headroom == 1000 - 3 * 60
    assert [json.loads(each.value)["headroom"] for each in live.records("verdicts")[1:3]] == ["1", "1"]


def test_a_worker_runs_before_the_topic_exists_and_takes_over_a_databases_verdicts(live, tmp_path):
    async def delete_topic():
        admin = AIOKafkaAdminClient(bootstrap_servers=live.settings.kafka)
        await admin.start()
        await admin.delete_topics([f"{live.name}.verdicts"])
        while f"{live.name}.verdicts" in await admin.list_topics():  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        await admin.close()

    db = Db(tmp_path / "desk.db")
    db.feed(opening(1000))
    batches = {"yes": [supply("A", 10)], "no": [supply("B", 10)]}
    verdicts = [
        bidcredit.submit(bids, batch_id=name, db=db.path).customers["ACME"] for name, bids in batches.items()
    ]
    db.run("export", tmp_path / "export.jsonl")

    asyncio.run(delete_topic())
    live.start_worker()
    live.run("feed", tmp_path / "export.jsonl", "--wait")
    live.feed([credit(5000) | {"revision": 1}])
    refused = live.run("submit", "-", "--batch-id", "new", stdin=as_lines([supply("C", 1)]), status=2)
    assert "verdicts. Run `bidcredit topics create`" in refused.stderr
    live.run("topics", "create")
    assert [verdict(live, name, *bids) for name, bids in batches.items()] == verdicts
    assert verdict(live, "new", supply("C", 1)).outcome == "accepted"
    assert live.requirement() == "660.00"


def test_a_new_generation_holds_the_bids_of_a_verdict_that_redis_alone_has_lost(live):
    worker = live.start_worker()
    live.feed(opening(1000))
    saved, shard = live.snapshot(), f"{live.name}:shard:{partition_of('ACME', PARTITIONS)}"
    assert verdict(live, "X", supply("A", 15)).outcome == "accepted"
    worker.terminate()
    worker.wait()
    # A request is read in one commit, and decided in the next.
    read = live.redis.hget(shard, "progress:bids")
    live.restore(saved)
    live.redis.hset(shard, "progress:bids", read)
    live.start_worker()
    changes = heard(live, lambda change: change.generation == 2)
    assert places(changes) == [(1, 1, 900), (2, 1, 900)]
