"""The faults. Each runs while events flow, and waits for proof that it has struck."""

import asyncio
import json
import signal
import time
from datetime import UTC, datetime, timedelta
from zlib import crc32

from aiokafka import AIOKafkaProducer

from bidcredit.demo.services import ask
from tests.chaos.rig import FIRST_SERIAL
from tests.support.commands import eventually
from tests.support.events import clock, rates
from tests.support.live import PARTITIONS, logged, partitions_held


def kill_worker(rig):
    worker = rig.some_worker()
    worker.kill()
    rig.replace(worker)


def kill_between_commit_and_publish(rig):
    worker = rig.some_worker()
    (rig.folder / f"die-{worker.pid}").touch()
    rig.provoke(lambda: worker.poll() == -signal.SIGKILL)
    rig.replace(worker)


def join_and_leave(rig):
    leaver = rig.some_worker()
    joiner = rig.add_worker()
    rig.provoke(lambda: partitions_held(joiner))
    leaver.terminate()
    rig.feed(rig.fresh_bids())
    if leaver.wait(60) != 0:
        rig.troubles.append(f"SIGTERM gave the status {leaver.returncode}")
    rig.workers.remove(leaver)


def freeze_past_session_timeout(rig):
    frozen = rig.some_worker()
    [other] = [worker for worker in rig.workers if worker is not frozen]
    trigger, refusals = rig.folder / f"freeze-{frozen.pid}", len(logged(frozen, "Lost a partition's lease"))
    trigger.touch()
    rig.provoke(lambda: not trigger.exists())
    eventually(lambda: len(partitions_held(other)) == PARTITIONS)
    rig.feed(rig.fresh_bids())
    rig.live.wait_until_counted()
    eventually(lambda: ask(other.port, "/readyz")[0] == 200)
    frozen.send_signal(signal.SIGCONT)
    eventually(lambda: len(logged(frozen, "Lost a partition's lease")) > refusals)


def _waits_for_redis(rig):
    before = [len(logged(worker, "Waiting for Redis")) for worker in rig.workers]
    return lambda: all(
        len(logged(w, "Waiting for Redis")) > n for w, n in zip(rig.workers, before, strict=True)
    )


def kill_redis(rig):
    noticed = _waits_for_redis(rig)
    rig.redis.process.kill()
    rig.provoke(noticed)
    rig.start(rig.redis)


def fill_redis(rig):
    noticed = _waits_for_redis(rig)
    rig.live.redis.config_set("maxmemory", 1)
    rig.provoke(noticed)
    rig.live.redis.config_set("maxmemory", 0)


def lose_a_commits_reply(rig):
    rig.reply_loss.has_struck.clear()
    rig.reply_loss.is_armed.set()
    rig.provoke(rig.reply_loss.has_struck.is_set)


def kill_broker(rig):
    rig.broker.process.kill()
    eventually(lambda: all(ask(worker.port, "/readyz")[0] != 200 for worker in rig.workers))
    rig.start(rig.broker)


def poison_records(rig):
    poisons = [b"\xff\x00\xfe", b"", None, b"[" * 100_000, b"x" * 300_000]
    topic = rig.random.choice(["bids", "market", "settlements"])
    rig.live.send(topic, *poisons, key=b"poison", partition=rig.random.randrange(PARTITIONS))
    rig.bad += ["malformed_json"] * 4 + ["too_large"]


def bug_on_one_event(rig):
    before, buggy, after = (
        rig.fresh_bids()[0],
        rig.fresh_bids()[0] | {"meta": {"bug": True}},
        rig.fresh_bids()[0],
    )
    rig.live.send("bids", before, buggy, after, key=buggy["customer"].encode())
    rig.sent += [before, after]
    rig.bad.append("internal_error")


def other_partitioners(rig):
    """Each bid is sent as librdkafka would place it, and again with no key."""
    for event in rig.fresh_bids():
        key = event["customer"].encode()
        rig.live.send("bids", event, key=key, partition=crc32(key) % PARTITIONS)
        rig.live.send("bids", event, partition=rig.random.randrange(PARTITIONS))
        rig.sent.append(event)


def transactions(rig):
    async def transact():
        live = rig.live
        async with AIOKafkaProducer(
            bootstrap_servers=live.settings.kafka, transactional_id=live.name
        ) as producer:
            for commits in (False, True, False):
                await producer.begin_transaction()
                for event in (events := rig.fresh_bids()):
                    await producer.send(
                        f"{live.name}.bids", json.dumps(event).encode(), key=event["customer"].encode()
                    )
                await producer.flush()
                await (producer.commit_transaction() if commits else producer.abort_transaction())
                rig.sent += events if commits else []

    asyncio.run(transact())


def compressed_batches(rig):
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        event = rig.fresh_bids()[0] | {"meta": {"padding": "compressible " * 100}}
        rig.live.send("bids", event, key=event["customer"].encode(), producer={"compression_type": codec})
        rig.sent.append(event)


def market_events_during_rebalance(rig):
    """They go on from before a worker leaves until after its successor has its partitions."""
    leaver = rig.some_worker()
    leaver.terminate()
    successor = rig.add_worker()

    def publish():
        serial, rate = next(rig.serial), rig.random.randint(1, 99)
        table = rates(
            month="2019-11", virtual={"VSG-66": rate, "VLG-27": rate}, external={"PJM": {"IPD-18": rate}}
        )
        tick = clock(
            (datetime(2019, 10, 25, tzinfo=UTC) + timedelta(hours=serial - FIRST_SERIAL) / 4).isoformat()
        )
        for event in (table | {"at": "2019-12-31T00:00:00Z", "revision": serial}, tick):
            rig.live.send("market", event, partition=rig.random.randrange(PARTITIONS))
            rig.sent.append(event)
        time.sleep(0.2)
        return leaver.poll() is not None and partitions_held(successor)

    eventually(publish)
    rig.workers.remove(leaver)


FAULTS = {
    fault.__name__: fault
    for fault in (
        kill_worker,
        kill_between_commit_and_publish,
        join_and_leave,
        freeze_past_session_timeout,
        kill_redis,
        fill_redis,
        lose_a_commits_reply,
        kill_broker,
        poison_records,
        bug_on_one_event,
        other_partitioners,
        transactions,
        compressed_batches,
        market_events_during_rebalance,
    )
}


def inflict(rig, fault):
    with rig.flowing():
        fault(rig)
    rig.settle()
