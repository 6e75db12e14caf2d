"""Stands in for a worker, so that repeats and gaps can be put exactly where they are wanted."""

import asyncio
import json

import bidcredit
from bidcredit.counting.outbox import OutboxRecord
from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.stream.kafka import open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.records import partition_of
from tests.support.events import bid
from tests.support.live import PARTITIONS

_changes = []
bidcredit.replay([bid("wheel")], on_change=_changes.append)
_CHANGE = json.loads(encode(_changes[0]))

_NAMES = [f"DESK-{number}" for number in range(50)]
NEIGHBOUR = next(
    each for each in _NAMES if partition_of(each, PARTITIONS) == partition_of("ACME", PARTITIONS)
)
STRANGER = next(each for each in _NAMES if partition_of(each, PARTITIONS) != partition_of("ACME", PARTITIONS))


def changes(customer, *sequences, generation=1, partitions=PARTITIONS):
    fields = _CHANGE | {"customer": customer, "generation": generation}
    home = partition_of(customer, partitions), customer.encode()
    return [OutboxRecord(Topic.CHANGES, *home, encode(fields | {"sequence": each})) for each in sequences]


async def publish(settings, *runs):
    async with open_producer(settings) as producer:
        await Publisher(producer, settings, patient=True).publish(each for run in runs for each in run)


async def take(messages, number):
    async with asyncio.timeout(30):
        taken = [await anext(messages) for _ in range(number)]
    return [(each.customer, each.generation, each.sequence) for each in taken]
