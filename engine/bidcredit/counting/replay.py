"""Replay: the ledger with no service behind it."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from msgspec.structs import asdict

from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.events.base import Event, ReceivedEvent
from bidcredit.events.lifecycle import ClockAdvanced
from bidcredit.events.messages import CreditStatus, RejectedEvent, RequirementChange, Source, encode
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import read_time
from bidcredit.files.arguments import read_option
from bidcredit.files.logs import Line, without_refused
from bidcredit.ledger.changes.totals_change import TotalsChange
from bidcredit.ledger.facts.position_update import LedgerEvent
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.sheets.reader import EventReader
from bidcredit.tariff.rules import Rules

_note = logging.getLogger("bidcredit.sheets").warning
Log: TypeAlias = str | PathLike[str] | Iterable[Mapping[str, Any] | str | bytes]


@dataclass(frozen=True, kw_only=True)
class CustomerTotals:
    """A customer's totals in dollars, and how much of them is not final."""

    totals: dict[str, Decimal]
    unpriced_terms: int
    provisional_terms: int
    waiting_facts: int
    missing: tuple[str, ...]
    """Up to 20 of the inputs that those terms lack."""
    credit: CreditStatus | None
    """None if the customer has no credit_posted event."""

    @property
    def operating_requirement(self) -> Decimal:
        return self.totals["operating_requirement"]


@dataclass(frozen=True, kw_only=True)
class ReplayResult:
    customers: dict[str, CustomerTotals]
    rejected: list[RejectedEvent]


def replay(
    *logs: Log,
    as_of: datetime | str | None = None,
    tariff: str | PathLike[str] = DEFAULT,
    locations: str | PathLike[str] | None = None,
    on_change: Callable[[RequirementChange], object] | None = None,
) -> ReplayResult:
    """Each customer's totals after the events in `logs`.

    A log is the path of a JSON Lines file or a bid sheet, or an iterable of events as mappings or JSON text.
    `as_of` takes the events up to that time and sets every clock to it. `tariff` is an edition, or a TOML
    file that extends one. `locations` is a TOML file of proxy buses. A bad event is listed in the result and
    the rest goes on; a log that cannot be read raises `BidcreditError`.
    """
    rejected: list[RejectedEvent] = []
    tell = (lambda change: on_change(change.message())) if on_change else None
    run = Replay(load_rules(tariff, locations), read_as_of(as_of), tell, rejected.append)
    for log in logs:
        run.feed(lines_of(log))
    customers = {
        customer: CustomerTotals(
            totals=snapshot.totals(), credit=snapshot.credit(), **asdict(snapshot.gap_summary)
        )
        for customer, snapshot in run.finish().items()
    }
    return ReplayResult(customers=customers, rejected=rejected)


def read_as_of(value: datetime | str | None) -> datetime | None:
    return None if value is None else read_option("as-of", value, read_time)


def lines_of(log: Log) -> Iterator[Line]:
    return EventReader(_note).lines([Path(log)]) if isinstance(log, str | PathLike) else _as_lines(log)


def batch_of(bids: Log) -> list[Line]:
    return (
        EventReader(_note).batch([Path(bids)]) if isinstance(bids, str | PathLike) else list(_as_lines(bids))
    )


def read_sheet_batch(
    lines: Iterable[Line], read: Callable[[Iterable[Line]], tuple[list[ReceivedEvent], list[RejectedEvent]]]
) -> tuple[list[ReceivedEvent], list[RejectedEvent]]:
    """A desk's `read` of a batch, with a sheet's bad rows among the rejections."""
    refused: list[RejectedEvent] = []
    batch, rejected = read(without_refused(lines, refused.append))
    return batch, refused + rejected


def _as_lines(events: Iterable[Mapping[str, Any] | str | bytes]) -> Iterator[Line]:
    if isinstance(events, Mapping | bytes):
        raise BidcreditError("A log is a path or a list of events. Put a single event in a list.")
    for number, event in enumerate(events, start=1):
        source = Source("events", number)
        if isinstance(event, str):
            event = event.encode(errors="surrogatepass")
        if not isinstance(event, bytes):
            try:
                event = encode(dict(event) if isinstance(event, Mapping) else event)
            except (TypeError, ValueError, RecursionError) as error:
                raise BidcreditError(f"{source}: {error}. Use JSON's types, Decimal and datetime.") from None
        if event.strip():
            yield source, event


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
