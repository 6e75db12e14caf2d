"""A reader's progress as text that a subscriber can keep."""

from typing import Literal

import msgspec

from bidcredit.counting.reader_progress import ReaderProgress, SequenceId
from bidcredit.errors import BidcreditError


class _Cursor(msgspec.Struct):
    """Users store this, so every later release must read it."""

    format: Literal[1]
    cluster: str | None
    topic: str
    customers: list[str]
    places: dict[str, SequenceId]
    offsets: dict[int, int]


def write_cursor(progress: ReaderProgress, topic: str, customers: frozenset[str]) -> str:
    cursor = _Cursor(1, progress.cluster, topic, sorted(customers), progress.places, progress.offsets)
    return msgspec.json.encode(cursor).decode()


def read_cursor(text: str, topic: str, customers: frozenset[str]) -> ReaderProgress:
    try:
        cursor = msgspec.json.decode(text, type=_Cursor)
    except (ValueError, TypeError, RecursionError):
        raise BidcreditError(
            "cursor: this release cannot read it. Give a subscription's `cursor` unchanged, or None."
        ) from None
    if cursor.topic != topic:
        raise BidcreditError(f"cursor: it is for {cursor.topic}, not {topic}. Keep a cursor for each topic.")
    # The offsets have passed over the messages of customers that were not selected then.
    is_wider = cursor.customers and not (customers and customers.issubset(cursor.customers))
    return ReaderProgress(cursor.places, {} if is_wider else cursor.offsets, cursor.cluster)
