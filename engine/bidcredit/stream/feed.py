"""Sends a log's events to their topics."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from msgspec.structs import replace

from bidcredit.counting.outbox import OutboxRecord, encode_notice, rejection_record
from bidcredit.counting.rejection_notices import notice_of, topic_for
from bidcredit.errors import BidcreditError
from bidcredit.events.base import Event, ReceivedEvent
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.parse import check_not_future, parse_event
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.topics import Offsets
from bidcredit.files.arriving import as_they_come
from bidcredit.files.authors import current_author
from bidcredit.files.logs import Line, Refused
from bidcredit.settings import Settings
from bidcredit.stream.kafka import open_producer
from bidcredit.stream.publish import Publisher, TooLarge, may_be_too_large
from bidcredit.stream.records import home_of
from bidcredit.stream.topics import check_topics
from bidcredit.tariff.rules import Rules

_LINES_AT_ONCE = 2000


@dataclass
class RateLimit:
    """At most `rate` events a second, and at most `speed` times as fast as the events' own times."""

    rate: float | None = None
    speed: float | None = None
    _count: int = 0
    _first: tuple[float, Event] | None = None

    def seconds_until(self, event: Event) -> float:
        if not (self.rate or self.speed):
            return 0
        started, first = self._first = self._first or (time.monotonic(), event)
        by_count = self._count / self.rate if self.rate else 0
        by_time = (event.at - first.at).total_seconds() / self.speed if self.speed else 0
        self._count += 1
        return started + max(by_count, by_time) - time.monotonic()


@dataclass
class FeedResult:
    events: int = 0
    ends: Offsets = field(default_factory=dict)
    """The offset after the last record that was sent to each partition."""


async def feed(
    settings: Settings,
    lines: Iterable[Line],
    rules: Rules,
    on_rejected: Callable[[RejectedEvent], object],
    limit: RateLimit,
    identity: str | None = None,
    before_sending: Callable[[list[ReceivedEvent]], Awaitable[None]] | None = None,
) -> FeedResult:
    """A bad line goes to `rejected-events` instead, so that one from a pipe is kept too. So does one
    that is too large for its topic.

    The workers are told of it, and of a sheet's bad row, so that `check` knows what the book lacks.
    """
    partitions = (await check_topics(settings)).partitions
    fed, by = FeedResult(), current_author()

    def reject(rejected: RejectedEvent, raw: bytes, told: bytes) -> list[OutboxRecord]:
        on_rejected(rejected)
        notice = _notice_record(rejected, partitions, told if identity else encode(Source(by=by)))
        return [notice] if isinstance(raw, Refused) else [rejection_record(rejected, 0), notice]

    async with open_producer(settings) as producer:
        publisher = Publisher(producer, settings, patient=False)
        async for some in _as_they_come(lines):
            records: list[OutboxRecord] = []
            judged = [_judge(line, rules) for line in some]
            if before_sending:
                await before_sending([each for each in judged if isinstance(each, ReceivedEvent)])
            for (source, raw), each in zip(some, judged, strict=True):
                told = encode(replace(source, feed=identity, by=by))
                if isinstance(each, RejectedEvent):
                    records += reject(each, raw, told)
                    continue
                event = each.event
                if (delay := limit.seconds_until(event)) > 0:
                    published, _ = await asyncio.gather(publisher.publish(records), asyncio.sleep(delay))
                    fed.ends |= published
                    records = []
                record = OutboxRecord(event.topic, *home_of(event, partitions), raw, told)
                if may_be_too_large(record):
                    # Alone, so that a refusal is known to be this line's.
                    fed.ends |= await publisher.publish(records)
                    try:
                        fed.ends |= await publisher.publish([record])
                    except TooLarge as error:
                        refusal = Refusal(Code.TOO_LARGE, f"{error} Then send the event again.")
                        records = reject(RejectedEvent.of(refusal, source, raw), raw, told)
                        continue
                    records = []
                else:
                    records.append(record)
                fed.events += 1
            fed.ends |= await publisher.publish(records)
    return fed


def _judge(line: Line, rules: Rules) -> ReceivedEvent | RejectedEvent:
    source, raw = line
    try:
        if isinstance(raw, Refused):
            raise raw.refusal
        event = parse_event(raw, rules)
        check_not_future(event.at, time.time_ns() // 1000)
    except Refusal as refusal:
        return RejectedEvent.of(refusal, source, bytes(raw))
    return ReceivedEvent(event, source, raw)


def _notice_record(rejected: RejectedEvent, partitions: int, source: bytes) -> OutboxRecord:
    notice = notice_of(rejected, datetime.now(UTC))
    return OutboxRecord(topic_for(notice), *home_of(notice, partitions), encode_notice(notice), source)


async def send_event(settings: Settings, raw: bytes, source: Source, rules: Rules) -> Offsets:
    """For an event that a command has made. If it is bad, the command fails and nothing is sent."""
    try:
        check_not_future(parse_event(raw, rules).at, time.time_ns() // 1000)
    except Refusal as refusal:
        raise BidcreditError(f"{refusal.field}: {refusal.message}") from None
    return (await feed(settings, [(source, raw)], rules, _fail, RateLimit())).ends


def _fail(rejected: RejectedEvent) -> None:
    raise BidcreditError(rejected.message)


async def _as_they_come(lines: Iterable[Line]) -> AsyncIterator[list[Line]]:
    lots = as_they_come(lines, _LINES_AT_ONCE)
    while (lot := await asyncio.to_thread(lambda: next(lots, None))) is not None:
        yield lot
