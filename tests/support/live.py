"""One engine's topics, store and workers, seen through plain Kafka and Redis clients."""

import asyncio
import json
from contextlib import ExitStack
from decimal import Decimal
from functools import partial
from itertools import count
from uuid import uuid4

import pytest
import redis
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from bidcredit.demo.services import free_port, is_ready, running
from bidcredit.settings import Settings
from bidcredit.store.store import open_store
from bidcredit.store.urls import read_url
from bidcredit.stream.topics import create_topics
from bidcredit.stream.waiting import current_ends, wait_until_counted
from tests.support import commands, forked
from tests.support.events import as_lines
from tests.support.released_keys import ReleasedKeys

PARTITIONS = 4
NOT_TOTALS = {"sequence", "unpriced_terms", "provisional_terms", "waiting_facts", "missing"}
NOT_TOTALS |= {"credit_posted", "headroom", "utilisation_percent", "posted", "alerted", "credit_state"}
NOT_TOTALS |= {"formulas", "tcc_collateral", "estimated_positions", "overdue_positions", "overdue_amount"}

on_either_redis = pytest.mark.parametrize("bare", ["single_redis", "redis_cluster"], indirect=True)
on_single_redis = pytest.mark.parametrize("bare", ["single_redis"], indirect=True)


class Live(ExitStack):
    def __init__(self, kafka, redis_url, folder):
        super().__init__()
        self.name = f"t{uuid4().hex[:8]}"
        self.settings = Settings(kafka=kafka, redis=redis_url, prefix=f"{self.name}.")
        self.env = commands.environment(kafka=kafka, redis=redis_url, prefix=self.settings.prefix)
        self.redis = self.enter_context(self.redis_client(decode_responses=True))
        self.folder = folder
        self.producer_options = {}
        self._workers = count()

    def redis_client(self, **options):
        url = self.settings.redis
        if url.startswith("redis+cluster:"):
            return ReleasedKeys(url, self.name, PARTITIONS, **options)
        if url.startswith("redis+sentinel:"):
            read = read_url(url)
            return redis.Sentinel(read.addresses).master_for(read.name, **options)
        return redis.Redis.from_url(url, **options)

    def create_topics(self, replicas=1):
        asyncio.run(create_topics(self.settings, PARTITIONS, replicas))

    def run(self, *arguments, **options):
        return commands.run(*arguments, env=self.env, is_forked=True, **options)

    def refusal(self, *arguments):
        return commands.refusal(*arguments, env=self.env, is_forked=True)

    def feed(self, events, *flags, status=0):
        return self.run("feed", "-", "--wait", *flags, stdin=as_lines(events), status=status)

    def start_worker(self, *flags, program=None, wait=True):
        """Later flags win. The process has a `log` and a `port`. With no `program`, it is forked."""
        log, port = self.folder / f"worker-{next(self._workers)}.log", free_port()
        command = ["worker", "--kafka", self.settings.kafka, "--redis", self.settings.redis]
        command += ["--prefix", self.settings.prefix, "--clock", "events", "--session-timeout", "6"]
        command += ["--listen", str(port), *map(str, flags)]
        start = (
            partial(running, [*program, *command])
            if program
            else partial(forked.running, command, commands.environment())
        )
        process = self.enter_context(start(log, lambda: not wait or is_ready(port)))
        process.log, process.port = log, port
        return process

    def wait_until_counted(self):
        async def wait():
            async with open_store(self.settings) as store:
                await wait_until_counted(self.settings, store, await current_ends(self.settings))

        asyncio.run(wait())

    def snapshot(self):
        """Of one instant, since it is read until it is the same twice."""
        earlier, saved = None, {}
        while saved != earlier:
            earlier, saved = saved, {key: self.redis.dump(key) for key in self.redis.keys(f"{self.name}:*")}
        return saved

    def restore(self, saved):
        with self.redis.pipeline() as transaction:
            for key in self.redis.keys(f"{self.name}:*"):
                transaction.delete(key)
            for key, value in saved.items():
                transaction.restore(key, 0, value, replace=True)
            transaction.execute()

    def hash(self, customer):
        return self.redis.hgetall(f"{self.name}:totals:{customer}")

    def requirement(self, customer="ACME"):
        return self.hash(customer).get("operating_requirement")

    def totals(self):
        return {
            customer: {name: value for name, value in self.hash(customer).items() if name not in NOT_TOTALS}
            for customer in self.redis.smembers(f"{self.name}:customers")
        }

    def send(self, topic, *values, producer=None, **options):
        async def send():
            given = self.producer_options | (producer or {})
            async with AIOKafkaProducer(bootstrap_servers=self.settings.kafka, **given) as client:
                for value in values:
                    value = json.dumps(value).encode() if isinstance(value, dict) else value
                    await client.send_and_wait(f"{self.name}.{topic}", value, **options)

        asyncio.run(send())

    def records(self, topic):
        async def read():
            async with AIOKafkaConsumer(
                bootstrap_servers=self.settings.kafka, fetch_max_wait_ms=20
            ) as client:
                partitions = [TopicPartition(f"{self.name}.{topic}", number) for number in range(PARTITIONS)]
                client.assign(partitions)
                await client.seek_to_beginning()
                records = []
                for partition in partitions:
                    while (end := client.highwater(partition)) is None or await client.position(
                        partition
                    ) < end:
                        records += (await client.getmany(partition, timeout_ms=50)).get(partition, [])
                return records

        return asyncio.run(read())

    def rejections(self):
        return [json.loads(record.value) for record in self.records("rejected-events")]

    def assert_changes_lead_to(self, totals, generation=1):
        assert list(self.faults_in_changes(totals, generation)) == []

    def faults_in_changes(self, totals, generation=1):
        """A subscriber's view: no gap, every repeat the same to the byte, and each change from the last.

        With no `generation`, it is of each customer's latest.
        """
        seen, state, latest = {}, {}, {}
        changes = [(record, json.loads(record.value)) for record in self.records("requirement-changes")]
        for _, change in changes:
            latest[change["customer"]] = max(change["generation"], latest.get(change["customer"], 1))
        for record, change in changes:
            if change["generation"] != (generation or latest[change["customer"]]):
                continue
            customer, sequence = change["customer"], change["sequence"]
            earlier, now = seen.setdefault(customer, {}), state.get(customer, {})
            if record.key.decode() != customer:
                yield f"{customer}: change {sequence} has the key {record.key}"
            if sequence in earlier:
                if record.value != earlier[sequence]:
                    yield f"{customer}: a repeat of change {sequence} differs"
                continue
            if sequence > 1 and sequence - 1 not in earlier:
                yield f"{customer}: a gap before change {sequence}"
            before = {name: move["old"] for name, move in change["changed"].items()}
            after = {name: move["new"] for name, move in change["changed"].items()}
            if _not_zero(now | before) != now or _not_zero(now | after) != change["totals"]:
                yield f"{customer}: change {sequence} does not follow from the one before"
            earlier[sequence], state[customer] = record.value, change["totals"]
        for customer, amounts in totals.items():
            if state.get(customer, {}) != _not_zero(amounts):
                yield f"{customer}: the changes end at other totals"
            if int(self.hash(customer).get("sequence", 0)) != max(seen.get(customer, [0])):
                yield f"{customer}: the changes end at another sequence than the store's"


def logged(worker, message):
    """The worker's log records that begin with `message`. Every whole line of its log must be JSON."""
    records = map(json.loads, worker.log.read_text().split("\n")[:-1])
    return [record for record in records if record["message"].startswith(message)]


def partitions_held(worker):
    assignments = logged(worker, "Assigned partitions")
    return assignments[-1]["partitions"] if assignments else []


def _not_zero(amounts):
    return {name: amount for name, amount in amounts.items() if Decimal(amount)}
