"""Apache Kafka and Redis for the live benchmarks."""

import asyncio
import os
from contextlib import contextmanager
from itertools import islice

import msgspec

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.counting.records import MARKET_PARTITION
from bidcredit.demo.servers import KafkaServer, RedisServer
from bidcredit.events.catalog import MODELS
from bidcredit.stream.kafka import open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.records import partition_of
from tests.support.live import PARTITIONS, Live
from tests.support.shared import ROOT

_RECORDS_AT_ONCE = 2000
"""As `feed` does."""


def broker_in(folder):
    return KafkaServer(folder).running()


@contextmanager
def engine(folder):
    with (
        broker_in(folder) as kafka,
        RedisServer(folder).running() as redis,
        Live(kafka.address, redis.url, folder) as live,
    ):
        live.create_topics()
        yield live


def rival_environment():
    return os.environ | {"PYTHONPATH": str(ROOT)}


def record_of(raw):
    event = msgspec.json.decode(raw)
    topic, customer = MODELS[event["type"]].topic, event.get("customer")
    if customer is None:
        return OutboxRecord(topic, MARKET_PARTITION, None, raw)
    return OutboxRecord(topic, partition_of(customer, PARTITIONS), customer.encode(), raw)


def put(live, raws):
    """One event to a record, as `feed` sends them, but without checking them first."""

    async def send(records):
        async with open_producer(live.settings) as producer:
            while some := list(islice(records, _RECORDS_AT_ONCE)):
                await Publisher(producer, live.settings, patient=True).publish(some)

    asyncio.run(send(map(record_of, raws)))
