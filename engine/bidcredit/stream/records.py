"""Between events and Kafka records: which partition an event belongs on, and where it came from."""

import time
from typing import Any, Final

import msgspec

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.counting.records import MARKET_PARTITION, Record, judge_record
from bidcredit.events.base import CustomerEvent, ReceivedEvent
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.topics import Topic
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.store.placement import partition_of as partition_of
from bidcredit.tariff.rules import Rules

SOURCE_HEADER = "bidcredit-source"

_FORWARDED: Final = Topic.FORWARDED
_UNTOLD: Final = Source()
_MAX_HEADER_BYTES = 8192
_decode_source = msgspec.json.Decoder(Source).decode


def home_of(event: LedgerEvent, partitions: int) -> tuple[int, bytes | None]:
    """The event's partition and key."""
    if isinstance(event, (PositionUpdate, CustomerEvent)):
        return partition_of(event.customer, partitions), event.customer.encode()
    return MARKET_PARTITION, None


def record_of(fetched: Any, topic: Topic) -> Record:
    """A backlog of aiokafka's own records would keep the garbage collector busy."""
    return Record(fetched.offset, fetched.value or b"", fetched.timestamp or 0, _source_of(fetched, topic))


def records_of(fetched: list[Any], topic: Topic) -> list[Record]:
    return [record_of(each, topic) for each in fetched]


def read_record(
    record: Record, topic: Topic, rules: Rules, verdict: Refusal | None
) -> ReceivedEvent | RejectedEvent:
    judged = judge_record(record, topic, verdict, parse_event, rules)
    return judged if isinstance(judged, RejectedEvent) else ReceivedEvent(judged, record.source, record.raw)


def _source_of(record: Any, topic: Topic) -> Source:
    """A fed record also names its file, line, feed and author. A forwarded one names where it first came."""
    told = _UNTOLD
    for name, value in record.headers:
        if name == SOURCE_HEADER and value and len(value) <= _MAX_HEADER_BYTES:
            try:
                told = _decode_source(value)
            except (ValueError, RecursionError):
                continue
    if topic is _FORWARDED and told.topic:
        return told
    feed = told.feed if told.feed and len(told.feed) <= MAX_ID_LENGTH else None
    return Source(told.file, told.line, record.topic, record.partition, record.offset, feed, told.by)


def fill_batch(batch: Any, records: list[OutboxRecord], start: int) -> None:
    """Gives a producer's batch as many as fit, and always the first."""
    append, now_ms = batch.append, time.time_ns() // 1_000_000
    for index in range(start, len(records)):
        record = records[index]
        headers = [(SOURCE_HEADER, record.source)] if record.source else []
        if append(timestamp=now_ms, key=record.key, value=record.value, headers=headers) is None:
            break
    batch.close()
