"""Counts the whole record again, without what is undone, and tells each customer only the result."""

from collections.abc import Callable, Iterator
from sqlite3 import Connection

import msgspec

from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.counting.undone import Undone
from bidcredit.database.database import whole_minute
from bidcredit.database.feed_part import FeedPart, count_part
from bidcredit.database.record import Entry, Origin, record_tick
from bidcredit.database.sheet_edits import FedSheets
from bidcredit.database.transaction import Loaded, Transaction
from bidcredit.events.messages import Source, decode_rejection
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.undo import FeedUndone
from bidcredit.files.logs import Refused, SheetEvent
from bidcredit.files.packed import PackedList
from bidcredit.ledger.ledger import Ledger
from bidcredit.settings import Clock
from bidcredit.tariff.calendar import Instant

_BOOKS = (
    "market", "prices", "totals", "departed", "facts", "positions", "open_rejections", "verdicts",
    "sheet_facts",
)  # fmt: skip


def recount(
    transaction: Transaction, undo: FeedUndone, clock: Clock, on_events: Callable[[int], None]
) -> None:
    """Sheets are compared afresh too, since an edit takes its version from whatever the book then held."""
    connection, earlier = transaction.connection, transaction.loaded.ledger
    undone = Undone.in_ledger(earlier)
    _forget(connection, undone)
    loaded = Loaded(Ledger(transaction.rules), OpenRejections())
    for fed_at, part in _parts(connection):
        past = Transaction(connection, transaction.rules, fed_at, loaded)
        past.is_recount = True
        if clock is Clock.WALL:
            past.advance_clock(whole_minute(fed_at))
        count_part(past, part, undone, clock)
        on_events(len(part.entries))
    if clock is Clock.WALL:
        # An undone event may have held the clock ahead, and then this minute has no tick on record.
        record_tick(connection, whole_minute(transaction.now))
    transaction.loaded = loaded
    transaction.store([loaded.ledger.succeed(earlier, undo)])
    departed = [(customer, *numbers) for customer, numbers in loaded.ledger.departed.items()]
    connection.executemany("INSERT INTO departed VALUES (?, ?, ?, ?)", departed)


def _forget(connection: Connection, undone: Undone) -> None:
    """All that followed from the record. An undone feed's withdrawals stay, to show what it did."""
    for table in _BOOKS:
        connection.execute(f"DELETE FROM {table}")
    connection.execute("UPDATE rejections SET stands = 0 WHERE NOT is_unreadable")
    connection.execute("UPDATE events SET counted = NULL WHERE counted IS NOT NULL")
    select = "SELECT events.id, identity FROM events JOIN feeds ON feed = feeds.id WHERE origin = ?"
    for number, identity in connection.execute(select, [Origin.WITHDRAWAL]).fetchall():
        change = "UPDATE events SET is_undone = 1" if identity in undone.feeds else "DELETE FROM events"
        connection.execute(f"{change} WHERE id = ?", [number])


def _parts(connection: Connection) -> Iterator[tuple[Instant, FeedPart]]:
    select = "SELECT id, identity, fed_at, first_event, events, sheets FROM feeds ORDER BY id"
    for number, identity, fed_at, first, count, sheets in connection.execute(select).fetchall():
        fed_sheets = msgspec.msgpack.decode(sheets, type=FedSheets) if sheets else None
        yield fed_at, FeedPart(number, identity, PackedList(_entries(connection, first, count)), fed_sheets)


def _entries(connection: Connection, first: int, count: int) -> Iterator[Entry]:
    """A line that could not be read stays so, though a location that it named may have been added since."""
    rows = connection.execute(
        "SELECT events.id, file, line, raw, origin, message FROM events "
        "LEFT JOIN rejections ON event = events.id AND is_unreadable "
        "WHERE events.id >= ? AND events.id < ? ORDER BY events.id",
        (first, first + count),
    )
    for number, file, line, raw, origin, message in rows:
        if message:
            rejected = decode_rejection(message)
            raw = Refused(raw, Refusal(Code(rejected.code), rejected.message, rejected.field))
        elif origin == Origin.SHEET:
            raw = SheetEvent(raw)
        yield number, (Source(file, line), raw)
