"""Between events and Kafka records: which partition an event belongs on, and where it came from."""

from functools import lru_cache
from typing import Any

import msgspec
from aiokafka.partitioner import murmur2

from bidcredit.events.base import CustomerEvent, Event
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.parse import check_not_future, parse_event
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.topics import Topic
from bidcredit.store.layout import Outgoing
from bidcredit.tariff.rules import Rules

SOURCE_HEADER = "bidcredit-source"
MARKET_PARTITION = 0
"""Market events are judged here, in one order, and those that count are copied to every other partition."""

_MAX_HEADER_BYTES = 8192
_decode_source = msgspec.json.Decoder(Source).decode


@lru_cache(maxsize=1 << 14)
def partition_of(customer: str, partitions: int) -> int:
    """As Java's and aiokafka's producers choose it from the key."""
    return int(murmur2(customer.encode()) & 0x7FFFFFFF) % partitions


def home_of(event: Event, partitions: int) -> tuple[int, bytes | None]:
    """The event's partition and key."""
    if isinstance(event, CustomerEvent):
        return partition_of(event.customer, partitions), event.customer.encode()
    return MARKET_PARTITION, None


def read_event(record: Any, topic: Topic, rules: Rules) -> Event:
    """The worker and `replay --from-kafka` both judge a record here, so they reject the same ones."""
    event = parse_event(record.value or b"", rules)
    if topic is not Topic.FORWARDED:
        if event.topic is not topic:
            problem = f"A {event.type} event does not go on the {topic} topic. Send it to {event.topic}."
            raise Refusal(Code.WRONG_TOPIC, problem, "type")
        if (record.timestamp or 0) > 0:
            check_not_future(event, record.timestamp * 1000)
    return event


def source_of(record: Any, topic: Topic) -> Source:
    """A fed record also names its file and line, and a forwarded one names only where it first arrived."""
    told = Source()
    for name, value in record.headers:
        if name == SOURCE_HEADER and value and len(value) <= _MAX_HEADER_BYTES:
            try:
                told = _decode_source(value)
            except (ValueError, RecursionError):
                continue
    if topic is Topic.FORWARDED and told.topic:
        return told
    return Source(told.file, told.line, record.topic, record.partition, record.offset)


def rejection_record(rejected: RejectedEvent, partition: int) -> Outgoing:
    return Outgoing(Topic.REJECTED, partition, None, encode(rejected))
