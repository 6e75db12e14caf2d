"""What it takes to explain the last few days of a book, without replaying the weeks that are over."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from sqlite3 import Connection
from typing import NamedTuple

from bidcredit.database import books, history
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.decode import decode_object
from bidcredit.events.parse import parse_event
from bidcredit.events.values import read_time
from bidcredit.files.logs import Line
from bidcredit.tariff.calendar import Instant, in_new_york, instant, market_day
from bidcredit.tariff.estimates import paid_at
from bidcredit.tariff.rules import Rules

_LEAVE_NO_TRACE = ("bid_submitted", "bid_withdrawn", "prices_posted")
"""A reported result does leave one, since it may earn the import exemption."""
_SETTINGS = ("estimates_set", "default_estimates_set")


class _Head(NamedTuple):
    type: str
    at: str
    customer: str | None
    hour: str | None


def entered_since(connection: Connection, start: Instant) -> dict[bytes, datetime]:
    """The events that were first fed after `start`, each with the time of that feed."""
    select = (
        "SELECT coalesce(counted, raw), fed_at FROM events JOIN feeds ON feed = feeds.id "
        "WHERE NOT is_undone AND fed_at"
    )
    recent = dict(connection.execute(f"{select} > ? ORDER BY events.id DESC", [start]))
    for raw, _ in connection.execute(f"{select} <= ?", [start]) if recent else ():
        recent.pop(raw, None)
    return {raw: in_new_york(at) for raw, at in recent.items()}


def arrivals_since(
    connection: Connection, rules: Rules, customer: str, start: Instant, entered: Mapping[bytes, datetime]
) -> list[ReceivedEvent]:
    """From `start` on, they give the same totals as all of the customer's events and the market's.

    While payments are estimated, an hour holds nothing once its positions are closed and its week is taken
    as paid. Such an hour is left out, unless something has been said of it since `start`.
    """
    book = books.read_partial_book(connection, rules, customer, [], all_open=True).book()
    is_weekly, kept = book.owed.weekly, {position.hour for position in book.bids.positions()}
    for head, (_, raw) in _own(connection, customer):
        is_new = _instant(head.at) > start or (head.customer is not None and raw in entered)
        if head.hour and (is_new or head.type not in _LEAVE_NO_TRACE):
            kept.add(_instant(head.hour))
        is_weekly &= not (is_new and head.type in _SETTINGS)

    def is_over(head: _Head) -> bool:
        if head.hour is None:
            return head.type == "clock_advanced" and _instant(head.at) <= start
        hour = _instant(head.hour)
        return is_weekly and hour not in kept and _paid_at(hour) <= start

    return [
        ReceivedEvent(parse_event(raw, rules), source, raw)
        for head, (source, raw) in _own(connection, customer)
        if not is_over(head)
    ]


def _own(connection: Connection, customer: str) -> Iterator[tuple[_Head, Line]]:
    for line in history.accepted(connection):
        fields = decode_object(line[1])
        if (whose := fields.get("customer")) in (None, customer):
            yield _Head(fields["type"], fields["at"], whose, fields.get("hour")), line


@lru_cache(1024)
def _instant(text: str) -> Instant:
    return instant(read_time(text))


@lru_cache(1024)
def _paid_at(hour: Instant) -> Instant:
    return paid_at(market_day(hour))
