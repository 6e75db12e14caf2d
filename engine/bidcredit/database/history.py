"""The database as a history: what was fed, what was rejected, and how the totals moved."""

from collections.abc import Iterator
from sqlite3 import Connection

from bidcredit.counting.counter import UNDATED
from bidcredit.counting.outbox import encode_notice
from bidcredit.counting.reader_progress import SequenceId, sequence_id
from bidcredit.database import books
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.decode import decode_object
from bidcredit.events.messages import (
    RejectedEvent,
    RequirementChange,
    Source,
    decode_change,
    decode_rejection,
)
from bidcredit.events.parse import validate_event
from bidcredit.events.rejections import RejectionNoted
from bidcredit.events.topics import Topic
from bidcredit.files.logs import Line
from bidcredit.store import layout
from bidcredit.tariff.calendar import in_new_york
from bidcredit.tariff.rules import Rules

# They move no total, and what they do depends on the order of events, which Kafka's topics would not keep.
# What is undone is left out, so an undo has no more to do.
_NOT_EXPORTED = ("history_compacted", "rejection_noted", "rejection_dismissed", "feed_undone")


def accepted(connection: Connection) -> Iterator[Line]:
    """In the order in which they were counted."""
    rows = connection.execute(
        "SELECT file, line, coalesce(counted, raw) FROM events "
        "WHERE NOT is_undone AND id NOT IN (SELECT event FROM rejections WHERE stands) ORDER BY id"
    )
    return ((Source(file, line), raw) for file, line, raw in rows)


def as_a_log(connection: Connection) -> Iterator[Line]:
    """It gives the same totals wherever it is counted, and ends with the rejections that are still open."""
    for source, raw in accepted(connection):
        may_be = b"history_c" in raw or b"rejection_" in raw or b"feed_und" in raw or b"\\u" in raw
        if not (may_be and decode_object(raw)["type"] in _NOT_EXPORTED):
            yield source, raw
    for number, (customer, each) in enumerate(books.open_rejections(connection), start=1):
        notice = RejectionNoted(
            type="rejection_noted",
            at=UNDATED,
            customer=customer,
            rejection_id=each.id,
            where=each.where,
            code=each.code,
            message=each.message,
            fact=list(each.fact) if each.fact else None,
            fact_at=in_new_york(each.least_version[0]) if each.least_version else None,
            fact_revision=each.least_version[1] if each.least_version else 0,
        )
        yield Source("open rejections", number), encode_notice(notice)


def arrivals(connection: Connection, rules: Rules, customer: str) -> list[ReceivedEvent]:
    """The customer's events and the market's."""
    return [
        ReceivedEvent(validate_event(fields, rules), source, raw)
        for source, raw in accepted(connection)
        if (fields := decode_object(raw)).get("customer", customer) == customer
    ]


def rejections(connection: Connection) -> Iterator[tuple[int, RejectedEvent]]:
    """Oldest first, with the time of each in milliseconds."""
    for at, message in connection.execute("SELECT rejected_at, message FROM rejections ORDER BY id"):
        yield at // 1000, decode_rejection(message)


def every_change(connection: Connection) -> Iterator[RequirementChange]:
    """Each customer's are in order."""
    select = "SELECT packed FROM messages WHERE topic = ? ORDER BY id"
    for (packed,) in connection.execute(select, [Topic.CHANGES]):
        yield from (decode_change(each.value) for each in layout.decode_outbox(packed))


def recent_changes(
    connection: Connection, customer: str, before: SequenceId | None, limit: int
) -> list[RequirementChange]:
    """The last `limit` changes that come before `before`, newest first."""
    found: list[RequirementChange] = []
    select = "SELECT packed FROM messages WHERE topic = ? AND customer = ? ORDER BY id DESC"
    for (packed,) in connection.execute(select, (Topic.CHANGES, customer)):
        records = layout.decode_outbox(packed)
        if before and sequence_id(decode_change(records[0].value)) >= before:
            continue
        for record in reversed(records):
            change = decode_change(record.value)
            if before is None or sequence_id(change) < before:
                found.append(change)
            if len(found) == limit:
                return found
    return found
