"""One engine's topics, store and workers, seen through plain Kafka and Redis clients."""

import asyncio
import json
from contextlib import ExitStack
from decimal import Decimal
from itertools import count
from uuid import uuid4

import redis
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from bidcredit.demo.services import running
from bidcredit.settings import Settings
from bidcredit.stream.topics import create_topics
from tests.support import commands
from tests.support.events import as_lines

PARTITIONS = 4
NOT_TOTALS = {"sequence", "unpriced_terms", "provisional_terms", "waiting_facts", "missing"}


class Live(ExitStack):
    def __init__(self, kafka, redis_url, folder):
        super().__init__()
        self.name = f"t{uuid4().hex[:8]}"
        self.settings = Settings(kafka=kafka, redis=redis_url, prefix=f"{self.name}.")
        self.env = commands.environment(kafka=kafka, redis=redis_url, prefix=self.settings.prefix)
        self.redis = self.enter_context(redis.Redis.from_url(redis_url, decode_responses=True))
        self._folder = folder
        self._workers = count()

    def create_topics(self):
        asyncio.run(create_topics(self.settings, PARTITIONS, 1))

    def run(self, *arguments, **options):
        return commands.run(*arguments, env=self.env, **options)

    def refusal(self, *arguments):
        return commands.refusal(*arguments, env=self.env)

    def feed(self, events, *flags, status=0):
        return self.run("feed", "-", "--wait", *flags, stdin=as_lines(events), status=status)

    def start_worker(self, *flags):
        """Later flags win. The process has a `log`."""
        log = self._folder / f"worker-{next(self._workers)}.log"
        heartbeat = log.with_suffix(".heartbeat")
        command = [
            *commands.COMMAND,
            "worker",
            "--kafka",
            self.settings.kafka,
            "--redis",
            self.settings.redis,
        ]
        command += ["--prefix", self.settings.prefix, "--clock", "events", "--session-timeout", "6"]
        command += ["--heartbeat-file", str(heartbeat), *map(str, flags)]
        process = self.enter_context(running(command, log, heartbeat.exists))
        process.log = log
        self.callback(lambda: print(log.read_text()))
        return process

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
            async with AIOKafkaProducer(bootstrap_servers=self.settings.kafka, **producer or {}) as client:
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

    def assert_changes_lead_to(self, totals):
        """A subscriber's view: no gap, every repeat the same to the byte, and each change from the last."""
        seen, state = {}, {}
        for record in self.records("requirement-changes"):
            change = json.loads(record.value)
            customer, earlier = change["customer"], seen.setdefault(change["customer"], [])
            assert record.key.decode() == customer
            if change["sequence"] <= len(earlier):
                assert record.value == earlier[change["sequence"] - 1]
                continue
            assert change["sequence"] == len(earlier) + 1
            earlier.append(record.value)
            now = state.setdefault(customer, {})
            for name, move in change["changed"].items():
                assert now.get(name, "0.00") == move["old"]
                now[name] = move["new"]
            assert change["totals"] == _not_zero(now)
        for customer, amounts in totals.items():
            assert _not_zero(state.get(customer, {})) == _not_zero(amounts)
            assert int(self.hash(customer)["sequence"]) == len(seen.get(customer, []))


def _not_zero(amounts):
    return {name: amount for name, amount in amounts.items() if Decimal(amount)}
