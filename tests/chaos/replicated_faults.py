"""The faults that need replicas. Each runs while events flow, and waits for proof that it has struck."""

import asyncio
import json
import signal
import time

from aiokafka import AIOKafkaProducer

from tests.chaos.faults import FAULTS, kill_broker
from tests.support.commands import eventually
from tests.support.live import PARTITIONS, logged, partitions_held


def _leads_nothing(rig, broker):
    found = rig.partitions()
    return found and all(each["leader"] not in (broker.number, -1) for each in found)


def kill_a_leader(rig):
    broker = rig.some_leader()
    broker.process.kill()
    rig.provoke(lambda: _leads_nothing(rig, broker))
    rig.start(broker)


def freeze_a_leader(rig):
    """It wakes believing that it still leads."""
    broker = rig.some_leader()
    broker.process.send_signal(signal.SIGSTOP)
    try:
        eventually(lambda: _leads_nothing(rig, broker))
    finally:
        broker.process.send_signal(signal.SIGCONT)


def cut_clients_from_a_leader(rig):
    link = rig.some_leader().clients
    with link.cut():
        time.sleep(rig.random.uniform(2, 12))
        if rig.random.random() < 0.5:
            link.close_connections()


def cut_followers_from_a_leader(rig):
    """It must then take no record, as it would be the only one to have it. Then it dies."""
    broker = rig.some_leader()
    with broker.followers.cut():
        eventually(lambda: any(each["isr"] == [broker.number] for each in rig.partitions()))
        time.sleep(1)
        broker.process.kill()
        broker.process.wait()
        broker.followers.close_connections()
    rig.start(broker)


def _counts(rig, message):
    return sum(len(logged(worker, message)) for worker in rig.workers)


def _lose_commits(rig, fail_over):
    """The replica misses commits whose changes subscribers have had."""
    before = _counts(rig, "Began a new generation")
    with rig.replication.cut():
        rig.feed(rig.fresh_bids())
        rig.live.wait_until_counted()
        time.sleep(rig.random.uniform(0, 1))
        fail_over()
    eventually(lambda: _counts(rig, "Began a new generation") > before)


def kill_the_primary_ahead_of_its_replica(rig):
    def fail_over():
        rig.redis.process.kill()
        rig.promote_replica()

    _lose_commits(rig, fail_over)
    rig.make_replica(rig.start(rig.replica))


def demote_the_primary_ahead_of_its_replica(rig):
    """Its clients keep their connections to it."""

    def fail_over():
        rig.promote_replica()
        rig.make_replica(rig.replica)

    _lose_commits(rig, fail_over)


def two_primaries(rig):
    """One worker goes on with the old primary, which takes its commits, and the other has the new."""

    def fail_over():
        rig.promote_replica()
        rig.some_worker().link.close_connections()
        rig.address.close_connections()
        for _ in range(3):
            rig.feed(rig.fresh_bids())
            time.sleep(1)
        rig.make_replica(rig.replica)

    _lose_commits(rig, fail_over)


def cut_a_worker_from_redis(rig):
    cut_off = rig.some_worker()
    [other] = [worker for worker in rig.workers if worker is not cut_off]
    with cut_off.link.cut():
        eventually(lambda: len(partitions_held(other)) == PARTITIONS)
        rig.feed(rig.fresh_bids())
        rig.live.wait_until_counted()
    eventually(lambda: len(partitions_held(other)) < PARTITIONS)


def leave_a_transaction_open(rig):
    async def transact():
        live, events = rig.live, rig.fresh_bids()
        producer = AIOKafkaProducer(bootstrap_servers=live.settings.kafka, transactional_id=live.name)
        async with producer, producer.transaction():
            for event in events:
                value, key = json.dumps(event).encode(), event["customer"].encode()
                await producer.send(f"{live.name}.bids", value, key=key)
            await producer.flush()
            await asyncio.to_thread(eventually, lambda: "transaction open" in rig.status.cause)
        rig.sent += events

    asyncio.run(transact())


REPLICATED_FAULTS = {name: fault for name, fault in FAULTS.items() if fault is not kill_broker} | {
    fault.__name__: fault
    for fault in (
        kill_a_leader,
        freeze_a_leader,
        cut_clients_from_a_leader,
        cut_followers_from_a_leader,
        kill_the_primary_ahead_of_its_replica,
        demote_the_primary_ahead_of_its_replica,
        two_primaries,
        cut_a_worker_from_redis,
        leave_a_transaction_open,
    )
}
