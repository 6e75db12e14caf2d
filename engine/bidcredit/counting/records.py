"""One input as its host received it, and whether it may be counted."""

import logging
from collections.abc import Callable
from typing import Final, TypeVar
from zlib import crc32

from mypy_extensions import mypyc_attr

from bidcredit.counting.references import reference_in
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.parse import check_not_future
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.rejections import RejectionEvent
from bidcredit.events.topics import Topic
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.tariff.rules import Rules

MARKET_PARTITION: Final = 0
"""Market events are judged here, in one order, and those that count are copied to every other partition."""

_Read = TypeVar("_Read", bound=LedgerEvent)
_FORWARDED: Final = Topic.FORWARDED
_log = logging.getLogger(__name__)


@mypyc_attr(acyclic=True)
class Record:
    __slots__ = ("offset", "raw", "sent_ms", "source")

    def __init__(self, offset: int, raw: bytes, sent_ms: int, source: Source) -> None:
        self.offset = offset
        self.raw = raw
        self.sent_ms = sent_ms
        """When the host received it, or 0 if that is not known."""
        self.source = source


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
    """A reference has that of its event, which is what a worker counts in its place."""
    reference = reference_in(value or b"")
    return offset, reference.checksum if reference else crc32(value or b"")


def _check_sending(event: LedgerEvent, topic: Topic, sent_ms: int) -> None:
    if event.topic is not topic and not isinstance(event, RejectionEvent):
        problem = f"A {event.type} event does not go on the {topic} topic. Send it to {event.topic}."
        raise Refusal(Code.WRONG_TOPIC, problem, "type")
    # Nearly every event is dated before it was sent.
    if sent_ms > 0 and not (isinstance(event, PositionUpdate) and event.at_instant <= sent_ms * 1000):
        check_not_future(event.at, sent_ms * 1000)
