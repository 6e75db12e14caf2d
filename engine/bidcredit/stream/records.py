"""Between events and Kafka records: which partition an event belongs on, and where it came from."""

import logging
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Final, TypeVar
from zlib import crc32

import msgspec
from aiokafka.partitioner import murmur2
from mypy_extensions import mypyc_attr

from bidcredit.events.base import CustomerEvent, ReceivedEvent
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.parse import check_not_future, parse_event
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.topics import Topic
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.store.layout import OutboxRecord
from bidcredit.tariff.rules import Rules

SOURCE_HEADER = "bidcredit-source"
MARKET_PARTITION: Final = 0
"""Market events are judged here, in one order, and those that count are copied to every other partition."""

_Read = TypeVar("_Read", bound=LedgerEvent)
_FORWARDED: Final = Topic.FORWARDED
_UNTOLD: Final = Source()
_log = logging.getLogger(__name__)
_MAX_HEADER_BYTES = 8192
_decode_source = msgspec.json.Decoder(Source).decode


@lru_cache(maxsize=1 << 14)
def partition_of(customer: str, partitions: int) -> int:
    """As Java's and aiokafka's producers choose it from the key."""
    return int(murmur2(customer.encode()) & 0x7FFFFFFF) % partitions


def home_of(event: LedgerEvent, partitions: int) -> tuple[int, bytes | None]:
    """The event's partition and key."""
    if isinstance(event, (PositionUpdate, CustomerEvent)):
        return partition_of(event.customer, partitions), event.customer.encode()
    return MARKET_PARTITION, None


@mypyc_attr(acyclic=True)
class Record:
    """What is needed of aiokafka's record. A backlog of those would keep the garbage collector busy."""

    __slots__ = ("offset", "raw", "sent_ms", "source")

    def __init__(self, record: Any, topic: Topic) -> None:
        self.offset: int = record.offset
        self.raw: bytes = record.value or b""
        self.sent_ms: int = record.timestamp or 0
        self.source = _source_of(record, topic)


def records_of(fetched: list[Any], topic: Topic) -> list[Record]:
    return [Record(each, topic) for each in fetched]


def read_record(
    fetched: Any, topic: Topic, rules: Rules, verdict: Refusal | None
) -> ReceivedEvent | RejectedEvent:
    record = Record(fetched, topic)
    judged = judge_record(record, topic, verdict, parse_event, rules)
    return judged if isinstance(judged, RejectedEvent) else ReceivedEvent(judged, record.source, record.raw)


def judge_record(
    record: Record,
    topic: Topic,
    verdict: Refusal | None,
    read: Callable[[bytes, Rules], _Read],
    rules: Rules,
) -> _Read | RejectedEvent:
    """Workers, rebuilds and replays all judge a record here. `verdict` is one that was reached earlier."""
    try:
        if verdict is None:
            event = read(record.raw, rules)
            if topic is not _FORWARDED:
                _check_sending(event, topic, record.sent_ms)
            return event
    except Refusal as refusal:
        verdict = refusal
    except Exception as error:
        verdict = refusal_for_bug(error, record.source)
    return RejectedEvent.of(verdict, record.source, record.raw)


def refusal_for_bug(error: Exception, source: Source) -> Refusal:
    if isinstance(error, MemoryError):
        raise error  # The machine's trouble, and not the event's.
    _log.error("An event met a bug and is rejected", exc_info=error, extra={"source": source})
    return Refusal(
        Code.INTERNAL_ERROR,
        f"It met a bug in bidcredit ({type(error).__name__}). Report it with the worker's log, "
        "and feed the event again once that is fixed.",
    )


def fingerprint(offset: int, value: bytes | None) -> tuple[int, int]:
    return offset, crc32(value or b"")


def _check_sending(event: LedgerEvent, topic: Topic, sent_ms: int) -> None:
    if event.topic is not topic:
        problem = f"A {event.type} event does not go on the {topic} topic. Send it to {event.topic}."
        raise Refusal(Code.WRONG_TOPIC, problem, "type")
    # Nearly every event is dated before it was sent.
    if sent_ms > 0 and not (isinstance(event, PositionUpdate) and event.at_instant <= sent_ms * 1000):
        check_not_future(event.at, sent_ms * 1000)


def _source_of(record: Any, topic: Topic) -> Source:
    """A fed record also names its file and line, and a forwarded one names only where it first arrived."""
    told = _UNTOLD
    for name, value in record.headers:
        if name == SOURCE_HEADER and value and len(value) <= _MAX_HEADER_BYTES:
            try:
                told = _decode_source(value)
            except (ValueError, RecursionError):
                continue
    if topic is _FORWARDED and told.topic:
        return told
    return Source(told.file, told.line, record.topic, record.partition, record.offset)


def fill_batch(batch: Any, records: list[OutboxRecord], start: int) -> None:
    """Gives a producer's batch as many as fit, and always the first."""
    append, now_ms = batch.append, time.time_ns() // 1_000_000
    for index in range(start, len(records)):
        record = records[index]
        headers = [(SOURCE_HEADER, record.source)] if record.source else []
        if append(timestamp=now_ms, key=record.key, value=record.value, headers=headers) is None:
            break
    batch.close()


def rejection_record(rejected: RejectedEvent, partition: int) -> OutboxRecord:
    return OutboxRecord(Topic.REJECTED, partition, None, encode(rejected))
