"""One customer's facts and running totals."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeAlias

from bidcredit.events import lifecycle
from bidcredit.events.base import CustomerFact, Event
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.ledger import facts
from bidcredit.ledger.account import Account
from bidcredit.ledger.clock import Clock
from bidcredit.ledger.exemption import Exemption
from bidcredit.ledger.facts import ExemptionOverride, Filing, Payment
from bidcredit.ledger.figures import NOTHING, Figure, Term
from bidcredit.ledger.market import Market
from bidcredit.ledger.position import Phases, Position
from bidcredit.ledger.slot import FAMILIES, IMPORTS, Slot, SlotKey, slot_key
from bidcredit.ledger.terms import Conditions
from bidcredit.ledger.totals import RunningTotals, Standing
from bidcredit.tariff.calendar import Instant, Month, instant, month_of
from bidcredit.tariff.units import Cents

Entry: TypeAlias = Position | Payment | ExemptionOverride | Filing
"""What a book can be rebuilt from."""


class Update(NamedTuple):
    """What an event did to a book."""

    entries: Sequence[Entry]
    phases: Phases | None = None
    rejected: Sequence[RejectedEvent] = ()
    """Earlier events, held until now, that do not fit the bid."""


class Book:
    def __init__(self, customer: str, market: Market) -> None:
        self.customer = customer
        self.standing = Standing({})
        """As last announced. `announce` brings it up to date."""
        self.clock = Clock(market.rules.edition.external)
        self._market = market
        self._exemption = Exemption(market.rules.edition.exemption)
        self._positions: dict[tuple[str, Instant], Position] = {}
        self._payments: dict[str, Payment] = {}
        self._slots: dict[SlotKey, Slot] = {}
        self._open: dict[date, set[Slot]] = {}
        """By market day, the slots with an unsettled position: all that rates, time or exemption can move."""
        self._totals = RunningTotals()
        self._account = Account(market, self._totals)
        self._owed = {"external": 0, "virtual": 0}
        self.clock.advance(market.clock)
        self._priced_through = self.clock.last_counted_day

    def apply(self, event: Event, source: Source, raw: bytes) -> Update | None:
        """None for a repeat or an older version. A `Refusal` leaves the book as it was."""
        update: Update | None
        match event:
            case lifecycle.PositionEvent():
                update = self._record(event, source, raw)
            case lifecycle.PaymentRecorded():
                payment = facts.payment(event)
                update = Update([payment]) if self._pay(payment) else None
            case lifecycle.ImportExemptionSet():
                override = facts.exemption_override(event)
                update = Update([override]) if self._override(override) else None
            case CustomerFact():
                filings = self._account.filings.file(event)
                for filing in filings:
                    self._notice_own(filing)
                update = Update(filings) if filings else None
            case _:
                raise TypeError(f"{event.type} is not a customer's event")
        self._reprice_wider()
        return update

    def restore(self, entries: Iterable[Entry], standing: Standing) -> None:
        """Fills an empty book with what was stored."""
        self.standing = standing
        for entry in entries:
            match entry:
                case Position():
                    self._positions[entry.bid_id, entry.hour] = entry
                    self._count(entry, 1)
                    self.clock.observe(entry)
                    if entry.kind:
                        self._slot(entry.kind, entry).positions.append(entry)
                case Payment():
                    self._pay(entry)
                case ExemptionOverride():
                    self._override(entry)
                case Filing():
                    self._account.filings.restore(entry)
                    self._notice_own(entry)
        self._reprice_wider()
        for slot in self._slots.values():
            self._reprice(slot)

    def advance_clock(self, at: Instant) -> None:
        self.clock.advance(at)
        self._reprice_wider()

    def apply_rates(self, month: Month) -> None:
        self._reprice_days(lambda day: self._market.table_month(month_of(day)) == month)

    def apply_market_filings(self, filings: Iterable[Filing]) -> None:
        for filing in filings:
            self._account.notice(filing)
        self._account.refresh(self.clock.today)

    def announce(self) -> Standing | None:
        """Brings `standing` up to date, and returns the one before if anything differs."""
        before = self.standing
        cents, marks = self._totals.cents(), self._totals.marks()
        moved = cents != before.cents
        if not moved and marks == before.marks:
            return None
        self.standing = Standing(cents, before.sequence + moved, marks)
        return before

    def _notice_own(self, filing: Filing) -> None:
        self._account.notice(filing)
        self.clock.advance(filing.at)

    def _record(self, event: lifecycle.PositionEvent, source: Source, raw: bytes) -> Update | None:
        key = event.bid_id, instant(event.hour)
        known = self._positions.get(key)
        position = known or Position(*key)
        old_phase = known.phase() if known else None
        had_bid = position.kind is not None
        self._count(position, -1)
        try:
            news = position.record(event, source, raw)
            rejected = position.release_held() if position.kind and position.held else ()
        finally:
            self._count(position, 1)
        if not news:
            return None
        self._positions[key] = position
        if had_bid:
            self.clock.advance(instant(event.at))
        else:
            self.clock.observe(position)
        if position.kind:
            slot = self._slot(position.kind, position)
            if not had_bid:
                slot.positions.append(position)
            self._reprice(slot)
        return Update([position], (old_phase, position.phase()), rejected)

    def _count(self, position: Position, sign: int) -> None:
        """Adds what a position gives the book apart from its terms, or with a sign of -1 takes it out."""
        self._totals.waiting_facts += sign * position.waiting_facts()
        if position.kind and position.settlement:
            self._owe(FAMILIES[position.kind].component, sign * position.settlement.amount_cents)
        if position.kind == "import":
            self._exemption.count(position, sign)

    def _pay(self, payment: Payment) -> bool:
        before = self._payments.get(payment.payment_id)
        if not payment.replaces(before):
            return False
        if before:
            self._owe(before.component, before.amount_cents)
        self._owe(payment.component, -payment.amount_cents)
        self._payments[payment.payment_id] = payment
        self.clock.advance(payment.at)
        return True

    def _override(self, override: ExemptionOverride) -> bool:
        if news := self._exemption.override(override):
            self.clock.advance(override.at)
        return news

    def _owe(self, component: lifecycle.Component, amount: Cents) -> None:
        """26.4.2.2(iv) and 26.4.2.6(iii): the net amount owed to the ISO, which is never below zero."""
        if component not in self._owed:
            self._account.pay(component, -amount)
        elif self._applies(component):
            self._owed[component] += amount
            self._totals.set(f"{component}_settled", max(self._owed[component], 0))

    def _applies(self, component: lifecycle.Component) -> bool:
        return component != "external" or self._market.rules.edition.external.applies

    def _slot(self, kind: lifecycle.Kind, position: Position) -> Slot:
        family = FAMILIES[kind]
        key = slot_key(family, position)
        slot = self._slots.get(key)
        if slot is None:
            slot = self._slots[key] = Slot(family, position.hour)
        return slot

    def _terms(self, slot: Slot) -> Iterator[Term]:
        if not self._applies(slot.family.component) or (
            slot.family is IMPORTS and self._exemption.applies(slot.month)
        ):
            return iter(())
        counted = slot.day <= self.clock.last_counted_day
        return slot.family.terms(slot.positions, Conditions(self._market, slot.month, slot.hour, counted))

    def _reprice(self, slot: Slot) -> None:
        figure = NOTHING
        if slot.is_open():
            self._open.setdefault(slot.day, set()).add(slot)
            figure = Figure.of(self._terms(slot))
        elif slots := self._open.get(slot.day):
            slots.discard(slot)
            if not slots:
                del self._open[slot.day]
        self._totals.replace(slot.family.total, slot.figure, figure)
        slot.figure = figure

    def _reprice_wider(self) -> None:
        """Follows the clock past a deadline, and a change in the exemption, to all that they reach."""
        self._account.refresh(self.clock.today)
        if months := self._exemption.reconsider():
            self._reprice_days(lambda day: month_of(day) in months)
        if self._priced_through != self.clock.last_counted_day:
            after, through = sorted((self._priced_through, self.clock.last_counted_day))
            self._priced_through = self.clock.last_counted_day
            self._reprice_days(lambda day: after < day <= through)

    def _reprice_days(self, affected: Callable[[date], bool]) -> None:
        for slot in [slot for day, slots in self._open.items() if affected(day) for slot in slots]:
            self._reprice(slot)
