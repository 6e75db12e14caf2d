"""The desk on a database."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from datetime import datetime
from sqlite3 import Connection
from typing import TypeVar

from bidcredit.analysis.explain_change import explain_movement
from bidcredit.analysis.partial_book import PartialBook
from bidcredit.counting.reader_progress import ReaderProgress
from bidcredit.counting.submission import PATIENCE_SECONDS, Submission
from bidcredit.database import books, gating, history, recent
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.following import Follower
from bidcredit.desk.database_record import DatabaseRecord
from bidcredit.desk.desk import Desk, Freshness, SequenceId, as_lines, identity_of_lines
from bidcredit.desk.timing import uncharged
from bidcredit.desk.verdict import BookDoubts, is_same_name, misspelt_in_book, stored_doubts
from bidcredit.events.base import Event, ReceivedEvent
from bidcredit.events.credit_changes import CreditChange, decode_credit_change
from bidcredit.events.messages import RejectedEvent, RequirementChange, decode_change
from bidcredit.events.rejections import NO_CUSTOMER
from bidcredit.events.reports import ChangeExplanation, CustomerCheck
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import SubmitResult
from bidcredit.files.cells import Note
from bidcredit.ledger.book import Book
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.settings import Clock
from bidcredit.tariff.calendar import Instant, instant

_T = TypeVar("_T")
_Change = TypeVar("_Change", RequirementChange, CreditChange)
_NOBODYS = f"Events were rejected that name no customer. `bidcredit dismiss '{NO_CUSTOMER}'` lists them."


class DatabaseDesk(Desk):
    is_live = True

    def __init__(self, database: Database) -> None:
        self.rules = database.rules
        self._database = database

    @property
    def database(self) -> Database:
        return self._database

    def now(self) -> Instant:
        """Where the events set the time, a batch that gives none must not bring the books to the present."""
        if self._database.clock is Clock.EVENTS:
            with self._database.file.reading() as connection:
                if latest := books.latest_time(connection):
                    return latest
        return self._database.now()

    def received_at(self) -> Instant:
        return self._database.now()

    async def freshness(self) -> Freshness:
        """Events are counted as they are stored."""
        return await self._read(lambda _: "current")

    async def snapshots(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
        return await self._read(lambda connection: books.snapshots(connection, customers))

    async def partial_book(
        self, customer: str, events: Sequence[Event], *, all_open: bool = False
    ) -> PartialBook:
        return await self._read(
            lambda connection: books.read_partial_book(
                connection, self.rules, customer, events, all_open=all_open
            )
        )

    async def book(self, customer: str, bid_id: str | None = None) -> Book:
        return await self._read(
            lambda connection: books.read_partial_book(
                connection, self.rules, customer, [], all_open=True, bid_id=bid_id
            ).book()
        )

    async def arrivals(self, customer: str) -> list[ReceivedEvent]:
        return await self._read(lambda connection: history.arrivals(connection, self.rules, customer))

    async def recent_change(
        self, customer: str, start: datetime, end: datetime
    ) -> tuple[ChangeExplanation, bool]:
        by_entry = self._database.clock is Clock.WALL

        def explain(connection: Connection) -> ChangeExplanation:
            entered = recent.entered_since(connection, instant(start)) if by_entry else {}
            arrivals = recent.arrivals_since(connection, self.rules, customer, instant(start), entered)
            return explain_movement(customer, arrivals, self.rules, start, end, entered)

        return await self._read(explain), by_entry

    async def changes(self, customer: str, before: SequenceId | None, limit: int) -> list[RequirementChange]:
        return await self._read(
            lambda connection: history.recent_changes(connection, customer, before, limit)
        )

    def follow(self, customer: str, after: SequenceId | None) -> AsyncGenerator[RequirementChange | None]:
        return self._follow(Topic.CHANGES, decode_change, customer, after)

    def follow_credit(self, customer: str, after: SequenceId | None) -> AsyncGenerator[CreditChange | None]:
        return self._follow(Topic.CREDIT, decode_credit_change, customer, after)

    async def _follow(
        self, topic: Topic, decode: Callable[[bytes], _Change], customer: str, after: SequenceId | None
    ) -> AsyncGenerator[_Change | None]:
        progress = ReaderProgress({customer: after} if after else {})
        follower = Follower(self._database, topic, decode, [customer], progress)
        await follower.position(from_now=after is None)
        yield None
        while True:
            yield await follower.next()

    def every_change(self) -> AsyncGenerator[RequirementChange]:
        return Follower(self._database, Topic.CHANGES, decode_change).messages()

    async def rejections(self) -> list[RejectedEvent]:
        return await self._read(lambda connection: [each for _, each in history.rejections(connection)])

    async def doubts_about(self, customer: str) -> BookDoubts:
        def doubts(connection: Connection) -> BookDoubts:
            own = [each.reported() for _, each in books.open_rejections(connection, customer)]
            stored = stored_doubts(own, [_NOBODYS] if books.open_rejections(connection, NO_CUSTOMER) else [])
            alike = [name for name in books.customers(connection) if is_same_name(name, customer)]
            misspelt = misspelt_in_book(customer, books.snapshots(connection, alike))
            return stored._replace(reasons=[*stored.reasons, *misspelt])

        return await self._read(doubts)

    def with_timing(self, doubts: BookDoubts, customer: str, check: CustomerCheck) -> BookDoubts:
        reasons = uncharged(check) if self._database.clock is Clock.EVENTS else ()
        return doubts._replace(reasons=[*doubts.reasons, *reasons])

    def record(self) -> DatabaseRecord:
        return DatabaseRecord(self._database)

    async def submit(
        self,
        batch: Sequence[ReceivedEvent],
        rejected: Sequence[RejectedEvent] = (),
        note: Note = lambda _: None,
        *,
        identity: str | None = None,
        what: str = "the HTTP API",
    ) -> list[RejectedEvent]:
        lines = as_lines(batch, rejected)
        feed = Feed(self._database, [what], identity or identity_of_lines(lines))
        found = await asyncio.to_thread(feed.add, lines)
        for text in feed.notes:
            note(text)
        sent = {(each.source.line, each.raw) for each in batch}
        return [each for each in found if (each.source.line, each.original_bytes()) in sent]

    async def gate(self, submission: Submission, seconds: float = PATIENCE_SECONDS) -> SubmitResult:
        return await asyncio.to_thread(gating.submit, self._database, submission)

    async def _read(self, question: Callable[[Connection], _T]) -> _T:
        def read() -> _T:
            with self._database.reading() as connection:
                self.rules = self._database.rules
                return question(connection)

        return await asyncio.to_thread(read)
