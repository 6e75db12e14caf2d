"""One feed: the events that one command or request brings, under one identity."""

from collections.abc import Callable, Iterator, Sequence
from sqlite3 import Connection

import msgspec

from bidcredit.counting.feed_notes import FeedNotes
from bidcredit.counting.undone import Undone
from bidcredit.database.database import Database
from bidcredit.database.feed_part import FeedPart, count_part
from bidcredit.database.record import next_number, record
from bidcredit.database.recount import recount
from bidcredit.database.sheet_edits import FedSheets, SheetOutcome
from bidcredit.events.messages import RejectedEvent, encode
from bidcredit.files.authors import current_author
from bidcredit.files.feed_identity import new_identity
from bidcredit.files.logs import Line
from bidcredit.ledger.ledger import Ledger
from bidcredit.settings import Clock
from bidcredit.sheets.timetable import closes


class Feed:
    """Each call is one transaction, and what it was given is on the disk when it returns."""

    def __init__(
        self,
        database: Database,
        what: Sequence[str],
        identity: str | None = None,
        on_recounted: Callable[[int], None] = lambda _: None,
    ) -> None:
        self.identity = identity or new_identity()
        self.events = 0
        """How many were stored and not rejected, repeats included."""
        self.notes = FeedNotes(self.identity)
        self._database, self._what = database, encode(list(what)).decode()
        self._on_recounted, self._author = on_recounted, current_author()
        self._parts: list[int] = []
        self._runs: list[str] = []
        """The identities under which the same was fed before."""

    def add(self, lines: Sequence[Line], *, is_last: bool = True) -> list[RejectedEvent]:
        return self._store(lines, None, is_last).rejected

    def add_sheets(self, sheets: FedSheets) -> SheetOutcome:
        """It ends the feed."""
        return self._store(sheets.lines, sheets._replace(lines=()) if sheets.names else None, is_last=True)

    def _store(self, lines: Sequence[Line], sheets: FedSheets | None, is_last: bool) -> SheetOutcome:
        clock, how_read = self._database.clock, msgspec.msgpack.encode(sheets) if sheets else None
        with self._database.writing() as transaction:
            self._database.keep_locations(transaction)
            connection, before = transaction.connection, transaction.accepted
            if not self._parts:
                self._follow_earlier_runs(connection)
            row = self.identity, self._what, transaction.now, is_last, next_number(connection), len(lines)
            inserted = connection.execute(
                "INSERT INTO feeds VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, how_read, self._author)
            )
            self._parts.append(number := inserted.lastrowid or 0)
            part = FeedPart(number, self.identity, record(connection, number, lines), sheets)
            undone, transaction.notes = Undone.in_ledger(transaction.loaded.ledger), self.notes
            self.notes.compare_with(undone)
            outcome = count_part(transaction, part, undone, clock)
            if outcome.amended and self._runs and self.identity not in undone.events:
                self._stand_apart(connection)
            if transaction.undo and len(Undone.in_ledger(transaction.loaded.ledger)) > len(undone):
                recount(transaction, transaction.undo, clock, self._on_recounted)
            self.notes.others += _doubtful_edits(outcome, transaction.loaded.ledger)
            if clock is Clock.EVENTS:
                outcome.as_of = transaction.loaded.ledger.latest_time()
        self.events += transaction.accepted - before
        outcome.notes = list(self.notes)
        return outcome

    def _follow_earlier_runs(self, connection: Connection) -> None:
        """A retry is of the last of them."""
        select = (
            "SELECT identity FROM feeds WHERE (identity = ?1 OR identity BETWEEN ?1 || '~' AND ?1 || '~:')"
        )
        self._runs = [
            each for (each,) in connection.execute(f"{select} AND is_finished ORDER BY id", [self.identity])
        ]
        self.identity = self.notes.feed = self._runs[-1] if self._runs else self.identity

    def _stand_apart(self, connection: Connection) -> None:
        """An old sheet fed over a newer one is no retry. It may be wrong where the first was right."""
        self.identity = f"{self._runs[0]}~{len(set(self._runs)) + 1}"
        connection.executemany(
            "UPDATE feeds SET identity = ? WHERE id = ?", [(self.identity, n) for n in self._parts]
        )


def _doubtful_edits(outcome: SheetOutcome, ledger: Ledger) -> Iterator[str]:
    """Those that may lower the requirement where NYISO will not."""
    for sheet, count in outcome.taken_from.items():
        yield (
            f"This REPLACES {count:,} of the bids that came in another sheet, {sheet}, since they have the "
            "same ID and hour. If they are different bids, the requirement is too low: give these other IDs."
        )
    late = sum(
        book.bids.estimating and closes(bid.market or "dam", bid.hour_instant) < book.clock.now
        for bid, _ in outcome.amended
        if (book := ledger.books.get(bid.customer))
    )
    if late:
        yield (
            f"The market had CLOSED for {late:,} of the amended bids, so NYISO has what it was sent. "
            "Their results are estimated from the edit. That is right only if it corrects the record."
        )
