"""One turn at writing: events go in, and through the ledger, and what they leave is stored with them."""

from collections.abc import Sequence
from sqlite3 import Connection
from typing import NamedTuple

from bidcredit.counting.counter import BatchCounter
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.counting.records import Record, judge_record
from bidcredit.counting.rejection_notices import with_id
from bidcredit.database import books
from bidcredit.database.writes import write_commit
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.parse import check_not_future
from bidcredit.events.topics import Topic
from bidcredit.files.logs import Line, Refused
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.tariff.calendar import Instant, in_new_york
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
        if loaded is not None:
            self.loaded = loaded
            return
        ledger, corrections = books.load_ledger(connection, rules)
        self.loaded = Loaded(ledger, OpenRejections(books.open_rejections(connection)))
        counter = self._counter()
        for result in corrections:
            counter.note(result)
        write_commit(connection, counter.finish())

    def advance_clock(self, at: Instant) -> None:
        """A tick says all that the one just before it said, so it takes that one's place."""
        if at > self.loaded.ledger.market.clock:
            self.connection.execute(
                "DELETE FROM events WHERE id = (SELECT max(id) FROM events) AND feed IS NULL"
            )
            tick = encode({"type": "clock_advanced", "at": in_new_york(at)})
            self.count(None, [(Source("the wall clock", 1), tick)])

    def count(self, feed: int | None, lines: Sequence[Line]) -> list[RejectedEvent]:
        """Returns what was rejected, which may include an earlier event that was waiting for its bid."""
        [(first,)] = self.connection.execute("SELECT coalesce(max(id), 0) + 1 FROM events")
        self.connection.executemany(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?)",
            [(n, feed, source.file, source.line, raw) for n, (source, raw) in enumerate(lines, first)],
        )
        counter, rejected = self._counter(), []
        for start in range(0, len(lines), _LINES_PER_STEP):
            is_due = start > 0 and start % _MOST_UNWRITTEN_LINES == 0
            if is_due or len(counter.commit.prices) > _MOST_UNWRITTEN_HOURS:
                write_commit(self.connection, counter.finish())
                counter = self._counter()
            rejected += self._step(counter, first + start, lines[start : start + _LINES_PER_STEP])
        write_commit(self.connection, counter.finish())
        self.connection.executemany(
            "INSERT INTO rejections (event, rejected_at, is_unreadable, message) VALUES (?, ?, ?, ?)",
            [(each.source.offset, self.now, unread, encode(with_id(each))) for each, unread in rejected],
        )
        self.accepted += len(lines) - sum((each.source.offset or 0) >= first for each, _ in rejected)
        return [each for each, _ in rejected]

    def _counter(self) -> BatchCounter:
        return BatchCounter(self.loaded.ledger, {}, open_rejections=self.loaded.open_rejections)

    def _step(
        self, counter: BatchCounter, first: int, lines: Sequence[Line]
    ) -> list[tuple[RejectedEvent, bool]]:
        """A bad line keeps its place among the rest, so that only a later one can mend it."""
        records = [
            Record(n, bytes(raw), 0, Source(source.file, source.line, None, None, n))
            for n, (source, raw) in enumerate(lines, first)
        ]
        verdicts = [raw.refusal if isinstance(raw, Refused) else None for _, raw in lines]
        judged = [
            judge_record(record, _ANY_TOPIC, verdict, self.read, self.rules)
            for record, verdict in zip(records, verdicts, strict=True)
        ]
        for recall in counter.prepare_for([each for each in judged if not isinstance(each, RejectedEvent)]):
            books.answer(self.connection, recall)
        apply, rejected = self.loaded.ledger.apply, []
        for record, event in zip(records, judged, strict=True):
            if isinstance(event, RejectedEvent):
                result = EventResult.rejecting(event)
            else:
                result = apply(event, record.source, record.raw)
                counter.follow_rejections(event, result, record.source, record.raw)
            counter.note(result)
            if result.rejected:
                rejected += [(each, each is event) for each in result.rejected]
        return rejected

    def read(self, raw: bytes, rules: Rules) -> LedgerEvent:
        event = read_event(raw, rules)
        # Nearly every event is dated before it was sent.
        if not (isinstance(event, PositionUpdate) and event.at_instant <= self.now):
            check_not_future(event.at, self.now)
        return event
