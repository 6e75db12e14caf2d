"""Runs a whole log through a ledger, and stores nothing."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from bidcredit.events.base import Event, ReceivedEvent
from bidcredit.events.lifecycle import ClockAdvanced
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import Line, without_refused
from bidcredit.ledger.changes.totals_change import TotalsChange
from bidcredit.ledger.facts.position_update import LedgerEvent
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.rules import Rules


class Replay:
    """A replay in progress. It holds the ledger and nothing of the log."""

    def __init__(
        self,
        rules: Rules,
        as_of: datetime | None,
        on_change: Callable[[TotalsChange], object] | None,
        on_rejected: Callable[[RejectedEvent], object],
        on_applied: Callable[[ReceivedEvent, Sequence[TotalsChange]], None] | None = None,
    ) -> None:
        self._on_applied = on_applied
        self.ledger = Ledger(rules, deferred=not (on_change or on_applied))
        self.rules = rules
        self._as_of = as_of
        self._on_change = on_change
        self.reject = on_rejected

    def feed(self, lines: Iterable[Line]) -> None:
        read = parse_event if self._on_applied else read_event
        for source, raw in without_refused(lines, self.reject):
            try:
                event = read(raw, self.rules)
            except Refusal as refusal:
                self.reject(RejectedEvent.of(refusal, source, raw))
            else:
                self.apply(event, source, raw)

    def apply(self, event: LedgerEvent, source: Source, raw: bytes) -> None:
        if self._as_of and event.at > self._as_of:
            return
        result = self.ledger.apply(event, source, raw)
        for rejected in result.rejected:
            self.reject(rejected)
        if self._on_applied and isinstance(event, Event):
            self._on_applied(ReceivedEvent(event, source, raw), result.changes)
        if self._on_change:
            for change in result.changes:
                self._on_change(change)

    def finish(self) -> dict[str, TotalsSnapshot]:
        if self._as_of:
            self.apply(ClockAdvanced(type="clock_advanced", at=self._as_of), Source(), b"")
        self.ledger.price_all()
        return {customer: book.snapshot for customer, book in sorted(self.ledger.books.items())}
