"""Topics that someone else has made, and a Redis that someone else has set up."""

import asyncio
import json

from aiokafka import AIOKafkaProducer

from bidcredit.demo.servers import RedisServer
from bidcredit.events.topics import OPTIONAL, Topic
from bidcredit.store.store import open_store
from bidcredit.worker.metrics import Metrics
from bidcredit.worker.safety import SettingsWatch
from tests.support.commands import eventually
from tests.support.events import bid
from tests.support.live import logged, on_either_redis
from tests.support.topic_admin import FOREVER, config_of, configure, make_topics
from tests.worker.test_operating import metric

COMPACTING = {"cleanup.policy": "compact", "segment.ms": "1", "min.cleanable.dirty.ratio": "0.0"}


def diagnosis(live, status, *flags):
    done = live.run("doctor", "--format", "json", "--patience", 0, *flags, status=status)
    return {each["check"]: each["level"] for each in json.loads(done.stdout)["findings"]}


def test_topics_that_lose_records_are_refused_and_left_as_they_are(bare):
    theirs = {"bids": FOREVER | {"cleanup.policy": "compact"}, "market": {}}
    make_topics(bare, theirs | {"settlements": FOREVER | {"retention.bytes": "1000000"}})
    assert "workers will not start" in bare.run("topics", "create").stderr
    assert config_of(bare, "bids")["cleanup.policy"] == "compact"
    for command in ("worker", "rebuild"):
        line = bare.refusal(command)
        assert f"{bare.name}.bids has cleanup.policy=compact" in line
        assert f"{bare.name}.market has retention.ms=604800000 (from the broker)" in line
        assert "Set retention.bytes=-1" in line
        assert "--allow-unsafe-settings" in line
    assert bare.redis.keys(f"{bare.name}:*") == []

    worker = bare.start_worker("--allow-unsafe-settings")
    assert metric(worker, "unsafe_settings") == 3
    assert [each["level"] for each in logged(worker, f"{bare.name}.bids has cleanup")] == ["error"]
    assert "may lack events" in bare.run("audit", status=1).stderr
    worker.kill()

    configure(bare, "bids", FOREVER)
    bare.env["BIDCREDIT_ALLOW_UNSAFE_SETTINGS"] = "1"
    assert "retention.ms=604800000" in bare.run("rebuild", "--replace").stderr
    bare.run("audit")


def test_the_topics_of_the_release_are_safe_and_a_later_change_is_noticed(bare, caplog):
    make_topics(bare, {topic: FOREVER for topic in Topic if topic not in OPTIONAL})
    assert "unsafe" not in diagnosis(bare, 0).values()
    metrics = Metrics()

    async def unsafe_after_each(*configs):
        async with open_store(bare.settings) as store:
            watch = SettingsWatch(bare.settings, store, metrics)
            for config in configs:
                await asyncio.to_thread(configure, bare, "bids", config)
                await watch.look()
                yield metrics.registry.get_sample_value("bidcredit_unsafe_settings")

    async def run():
        daily = FOREVER | {"retention.ms": "86400000"}
        return [each async for each in unsafe_after_each(FOREVER, daily, daily, FOREVER)]

    assert asyncio.run(run()) == [0, 1, 1, 0]
    assert caplog.text.count("retention.ms=86400000") == 1


def test_topics_are_made_even_if_the_broker_refuses_a_setting_of_replication(bare, monkeypatch):
    monkeypatch.setattr("bidcredit.stream.topics.replication_config", lambda _: {"min.insync.replicas": "0"})
    bare.create_topics()
    assert config_of(bare, "bids")["retention.ms"] == "-1"


def test_a_redis_that_evicts_is_refused(live, tmp_path):
    with RedisServer(tmp_path, "--maxmemory-policy", "allkeys-lru").running() as server:
        for command in ("worker", "rebuild"):
            assert "Set maxmemory-policy noeviction" in live.refusal(command, "--redis", server.url)
        assert diagnosis(live, 1, "--redis", server.url)["maxmemory-policy"] == "unsafe"


def test_a_topic_that_was_compacted_and_set_back_gives_nobody_a_low_total(live):
    live.send("bids", bid("wheel", (100, 45)), key=b"ACME")
    live.run("rebuild")
    configure(live, "bids", FOREVER | COMPACTING)

    def is_compacted():
        live.send("bids", bid("wheel", (10, 50), bid_id="B2"), key=b"ACME")
        return live.records("bids")[0].offset > 1

    eventually(is_compacted)
    configure(live, "bids", FOREVER)
    for command in (["rebuild", "--replace"], ["replay", "--from-kafka"], ["worker"]):
        assert "has lost records to compaction" in live.refusal(*command)
    assert live.requirement() == "4500.00"
    assert diagnosis(live, 1)["history"] == "unsafe"


def test_the_offsets_that_transactions_use_up_are_no_loss_but_an_open_one_is_named(live):
    async def transact():
        async with AIOKafkaProducer(
            bootstrap_servers=live.settings.kafka, transactional_id=live.name
        ) as client:
            for number, end in enumerate(["commit", "abort", "commit"]):
                await client.begin_transaction()
                event = json.dumps(bid("wheel", (10, 7), bid_id=f"B{number}")).encode()
                await client.send_and_wait(f"{live.name}.bids", event, key=b"ACME")
                await getattr(client, f"{end}_transaction")()
            await asyncio.to_thread(live.run, "rebuild")
            await client.begin_transaction()
            await client.send_and_wait(f"{live.name}.bids", event, key=b"ACME")
            found = await asyncio.to_thread(diagnosis, live, 1)
            await client.abort_transaction()
            return found

    found = asyncio.run(transact())
    assert (found["history"], found["transaction"], live.requirement()) == ("ok", "unsafe", "140.00")


@on_either_redis
def test_on_a_lost_key_an_idle_worker_stops_every_reader_says_why_and_a_rebuild_mends_it(live):
    worker = live.start_worker()
    live.feed([bid("wheel", (100, 50)), bid("wheel", (10, 50), bid_id="B2")])
    live.redis.delete(f"{live.name}:open:ACME")
    live.redis.delete(f"{live.name}:totals:ACME")
    assert worker.wait(60) == 2
    assert logged(worker, "Redis has lost")
    assert ":totals:ACME" in live.refusal("totals")
    assert ":open:ACME" in live.run("doctor", status=1).stdout
    assert ":open:ACME" in live.run("audit", status=1).stderr
    live.run("rebuild", "--replace")
    assert live.requirement() == "5500.00"
    live.run("audit")
