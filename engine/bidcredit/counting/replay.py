"""Runs a whole log through a ledger, and stores nothing."""

from collections.abc import Callable, Iterable
from datetime import datetime

from bidcredit.analysis.amendments import amendment_in, replacement_note
from bidcredit.counting.log_warnings import EventTimes, LogWarning, stale_clocks
from bidcredit.counting.shelf import Shelf
from bidcredit.events.base import Event, ReceivedEvent
from bidcredit.events.lifecycle import BidSubmitted, ClockAdvanced, PositionEvent
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.undo import FeedUndone
from bidcredit.files.logs import Line, without_refused
from bidcredit.ledger.changes.totals_change import TotalsChange
from bidcredit.ledger.derived_ids import has_derived_id
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import position_update_of, read_event
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, instant
from bidcredit.tariff.rules import Rules

_NO_FEEDS = (
    "A log does not say which feed brought each line, so nothing was taken back. "
    "Delete the wrong lines and this one, or use `bidcredit export` or `replay --from-kafka`."
)


class Replay:
    """A replay in progress. It holds the ledger and nothing of the log."""

    def __init__(
        self,
        rules: Rules,
        as_of: datetime | None,
        on_change: Callable[[TotalsChange], object] | None,
        on_rejected: Callable[[RejectedEvent], object],
        on_applied: Callable[[ReceivedEvent, EventResult], None] | None = None,
    ) -> None:
        self._on_applied = on_applied
        self.ledger = Ledger(rules, deferred=not (on_change or on_applied))
        self.rules = rules
        self._as_of = as_of
        self._on_change = on_change
        self.reject = on_rejected
        self.warnings: list[LogWarning] = []
        """Complete once it has finished."""
        self.last_hour: Instant = 0
        """The latest that a counted event is about."""
        self._times = EventTimes()
        self._shelf: Shelf | None = None

    def keep_little(self) -> None:
        """Before the first event, for a caller that will not look at the ledger's positions or prices."""
        self._shelf = Shelf(self.ledger)

    def feed(self, lines: Iterable[Line]) -> None:
        read = parse_event if self._on_applied else read_event
        for source, raw in without_refused(lines, self.reject):
            try:
                event = read(raw, self.rules)
                if not isinstance(event, PositionUpdate) and isinstance(event, FeedUndone):
                    raise Refusal(Code.INVALID_VALUE, _NO_FEEDS, "type")
            except Refusal as refusal:
                self.reject(RejectedEvent.of(refusal, source, raw))
            else:
                self.apply(event, source, raw)

    def apply(self, event: LedgerEvent, source: Source, raw: bytes) -> None:
        if self._as_of and event.at > self._as_of:
            return
        if self._shelf:
            self._shelf.prepare_for(event)
        replaced = None
        if event.meta:
            replaced = self._replacement_by(event)
        result = self.ledger.apply(event, source, raw)
        if result.entries:
            self._note_time(event, source, result.customer)
            if replaced:
                self.warnings.append(replaced)
        for rejected in result.rejected:
            self.reject(rejected)
        if self._on_applied and isinstance(event, Event):
            self._on_applied(ReceivedEvent(event, source, raw), result)
        if self._on_change:
            for change in result.changes:
                self._on_change(change)

    def finish(self) -> dict[str, TotalsSnapshot]:
        if self._as_of:
            self.apply(ClockAdvanced(type="clock_advanced", at=self._as_of), Source(), b"")
        self.ledger.price_all()
        if not self._as_of:
            slips = list(self._times.far_ahead())
            end = max(self._times.latest, self.ledger.latest_time())
            self.warnings += slips or stale_clocks(self.ledger, end)
        return {customer: book.snapshot for customer, book in sorted(self.ledger.books.items())}

    def _note_time(self, event: LedgerEvent, source: Source, customer: str | None) -> None:
        if isinstance(event, PositionUpdate):
            self._times.add(event.at_instant, source)
            self.last_hour = max(self.last_hour, event.hour_instant)
        elif customer is not None or isinstance(event, ClockAdvanced):
            self._times.add(instant(event.at), source)
            if isinstance(event, PositionEvent):
                self.last_hour = max(self.last_hour, instant(event.hour))
        else:
            self._times.latest = max(self._times.latest, instant(event.at))

    def _replacement_by(self, event: LedgerEvent) -> LogWarning | None:
        update = position_update_of(event) if isinstance(event, BidSubmitted) else event
        if not (isinstance(update, PositionUpdate) and has_derived_id(update)):
            return None
        book = self.ledger.books.get(update.customer)
        amendment = amendment_in(book, update) if book else None
        return LogWarning(replacement_note(update, amendment), update.customer) if amendment else None
