"""One feed: the events that one command or request brings, under one identity."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from uuid import uuid4

from bidcredit.database.database import Database
from bidcredit.database.sheet_edits import FedSheets, SheetEdits, SheetOutcome
from bidcredit.database.transaction import Transaction
from bidcredit.events.messages import RejectedEvent, encode
from bidcredit.files.logs import Line
from bidcredit.settings import Clock


class Feed:
    """Each call is one transaction, and what it was given is on the disk when it returns."""

    def __init__(self, database: Database, what: Sequence[str]) -> None:
        self.identity = uuid4().hex[:12]
        self.events = 0
        """How many were stored and not rejected, repeats included."""
        self._database, self._what = database, encode(list(what)).decode()

    def add(self, lines: Sequence[Line], *, is_last: bool = True) -> list[RejectedEvent]:
        with self._part(is_last) as (transaction, number):
            return transaction.count(number, lines)

    def add_sheets(self, sheets: FedSheets) -> SheetOutcome:
        """It ends the feed."""
        with self._part(is_last=True) as (transaction, number):
            edits = SheetEdits(transaction, sheets, self._database.clock)
            rejected = transaction.count(number, edits.versioned())
            edits.record(rejected)
            withdrawals = edits.find_missing()
            edits.outcome.rejected = rejected + transaction.count(number, withdrawals)
            if self._database.clock is Clock.EVENTS:
                edits.outcome.as_of = transaction.loaded.ledger.latest_time()
            return edits.outcome

    @contextmanager
    def _part(self, is_last: bool) -> Iterator[tuple[Transaction, int]]:
        with self._database.writing() as transaction:
            self._database.keep_locations(transaction)
            execute = transaction.connection.execute
            execute(
                "INSERT INTO feeds (identity, what, fed_at, is_finished) VALUES (?, ?, ?, ?) "
                "ON CONFLICT (identity) DO UPDATE SET is_finished = excluded.is_finished",
                (self.identity, self._what, transaction.now, is_last),
            )
            [(number,)] = execute("SELECT id FROM feeds WHERE identity = ?", [self.identity])
            before = transaction.accepted
            yield transaction, number
        self.events += transaction.accepted - before
