"""One turn at writing: events go in, and through the ledger, and what they leave is stored with them."""

from collections.abc import Iterable, Sequence
from sqlite3 import Connection
from typing import NamedTuple

from bidcredit.counting.counter import BatchCounter
from bidcredit.counting.feed_notes import FeedNotes
from bidcredit.counting.gating import bids_in, verdict_record
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.counting.records import Record, judge_record
from bidcredit.counting.rejection_notices import with_id
from bidcredit.database import books
from bidcredit.database.record import Entry, missed_hours, record_tick, tick
from bidcredit.database.writes import write_commit
from bidcredit.events.base import CustomerEvent
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.parse import check_not_future
from bidcredit.events.topics import Topic
from bidcredit.events.undo import FeedUndone
from bidcredit.events.verdicts import Verdict
from bidcredit.files.logs import Refused
from bidcredit.gate.decision import decide
from bidcredit.gate.request import GateRequest
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.ledger.outranking import outranking_time
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.rules import Rules

_LINES_PER_STEP = 500
# Closed positions leave memory only when they are written, and an hour's prices can close all its positions.
_MOST_UNWRITTEN_LINES = 20_000
_MOST_UNWRITTEN_HOURS = 100
# A database has no topics, and this one takes every type of event.
_ANY_TOPIC = Topic.FORWARDED


class Loaded(NamedTuple):
    """What a writer keeps in memory, for as long as nobody else writes."""

    ledger: Ledger
    open_rejections: OpenRejections


class Transaction:
    """After an exception, `loaded` may be ahead of the file and must be dropped."""

    def __init__(self, connection: Connection, rules: Rules, now: Instant, loaded: Loaded | None) -> None:
        self.connection, self.rules, self.now = connection, rules, now
        self.accepted = 0
        self.notes: FeedNotes | None = None
        self.undo: FeedUndone | None = None
        """The last that was new. The books must then be counted afresh, before the transaction ends."""
        self.is_recount = False
        """If so, the changes are those of the past, and nobody is told of them."""
        if loaded is not None:
            self.loaded = loaded
            return
        ledger, corrections = books.load_ledger(connection, rules)
        self.loaded = Loaded(ledger, OpenRejections(books.open_rejections(connection)))
        self.store(corrections)

    def store(self, results: Iterable[EventResult]) -> None:
        counter = self._counter()
        for result in results:
            counter.note(result)
        self._write(counter)

    def close_rejections(self, which: Iterable[tuple[str, str]]) -> None:
        """Each is a customer and an ID."""
        counter = self._counter()
        for customer, name in which:
            counter.commit.open_rejections.update(self.loaded.open_rejections.close(customer, [name]))
        self._write(counter)

    def decide(self, request: GateRequest, clock: Instant | None) -> Verdict:
        """The verdict is published, but not yet on record."""
        counter, ledger = self._counter(), self.loaded.ledger
        for recall in counter.prepare_for(bids_in(request, self.rules), whole_hours=True):
            books.answer(self.connection, recall)
        doubts = len(self.loaded.open_rejections.by_customer.get(request.customer, ()))
        verdict = decide(ledger.books.get(request.customer), request, clock, doubts)
        counter.commit.outgoing.append(verdict_record(verdict, 0))
        self._write(counter)
        return verdict

    def advance_clock(self, at: Instant) -> None:
        if at > (clock := self.loaded.ledger.market.clock):
            if missed := missed_hours(clock, at):
                self.count([(0, tick(hour)) for hour in missed])
            self.count([(0, tick(at))] if self.is_recount else record_tick(self.connection, at))

    def count(self, entries: Sequence[Entry]) -> list[RejectedEvent]:
        """Returns what was rejected, which may include an earlier event that was waiting for its bid."""
        counter = self._counter()
        rejected: list[tuple[RejectedEvent, bool]] = []
        for start in range(0, len(entries), _LINES_PER_STEP):
            is_due = start > 0 and start % _MOST_UNWRITTEN_LINES == 0
            if is_due or len(counter.commit.prices) > _MOST_UNWRITTEN_HOURS:
                self._write(counter)
                counter = self._counter()
            rejected += self._step(counter, entries[start : start + _LINES_PER_STEP])
        self._write(counter)
        self.connection.executemany(
            "INSERT INTO rejections (event, rejected_at, is_unreadable, message) VALUES (?, ?, ?, ?) "
            "ON CONFLICT (event) DO UPDATE SET stands = 1",
            [(each.source.offset, self.now, unread, encode(with_id(each))) for each, unread in rejected],
        )
        first = entries[0][0] if entries else 0
        self.accepted += len(entries) - sum((each.source.offset or 0) >= first for each, _ in rejected)
        return [each for each, _ in rejected]

    def _write(self, counter: BatchCounter) -> None:
        if self.is_recount:
            counter.commit.outgoing = []
        write_commit(self.connection, counter.finish())

    def _counter(self) -> BatchCounter:
        return BatchCounter(self.loaded.ledger, {}, open_rejections=self.loaded.open_rejections)

    def _step(self, counter: BatchCounter, entries: Sequence[Entry]) -> list[tuple[RejectedEvent, bool]]:
        """A bad line keeps its place among the rest, so that only a later one can mend it."""
        records = [
            Record(n, bytes(raw), 0, Source(source.file, source.line, None, None, n))
            for n, (source, raw) in entries
        ]
        verdicts = [raw.refusal if isinstance(raw, Refused) else None for _, (_, raw) in entries]
        judged = [
            judge_record(record, _ANY_TOPIC, verdict, self.read, self.rules)
            for record, verdict in zip(records, verdicts, strict=True)
        ]
        for recall in counter.prepare_for([each for each in judged if not isinstance(each, RejectedEvent)]):
            books.answer(self.connection, recall)
        rejected = []
        for record, event in zip(records, judged, strict=True):
            if isinstance(event, RejectedEvent):
                result = EventResult.rejecting(event)
            else:
                result = self._apply(event, record)
                counter.follow_up(event, result, record.source, record.raw)
            counter.note(result)
            if result.rejected:
                rejected += [(each, each is event) for each in result.rejected]
        return rejected

    def _apply(self, event: LedgerEvent, record: Record) -> EventResult:
        ledger = self.loaded.ledger
        if self.notes is not None:
            book = (
                ledger.books.get(event.customer)
                if isinstance(event, (PositionUpdate, CustomerEvent))
                else None
            )
            self.notes.see(event, record.source, outranking_time(book, ledger.market, event))
        result = ledger.apply(event, record.source, record.raw)
        if result.customer is None and result.entries and isinstance(event, FeedUndone):
            self.undo = event
        return result

    def read(self, raw: bytes, rules: Rules) -> LedgerEvent:
        event = read_event(raw, rules)
        # Nearly every event is dated before it was sent.
        if not (isinstance(event, PositionUpdate) and event.at_instant <= self.now):
            check_not_future(event.at, self.now)
        return event
