"""One customer's facts and running totals."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeAlias

from bidcredit.events import models
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.ledger import facts
from bidcredit.ledger.clock import Clock
from bidcredit.ledger.exemption import Exemption
from bidcredit.ledger.facts import ExemptionOverride, Payment
from bidcredit.ledger.market import Market, Rate
from bidcredit.ledger.position import Phases, Position
from bidcredit.ledger.slot import FAMILIES, IMPORTS, Slot, SlotKey, slot_key
from bidcredit.ledger.terms import Conditions, Term
from bidcredit.ledger.totals import COMPUTED, Marks, Standing, with_sum
from bidcredit.tariff.calendar import Instant, Month, instant, month_of
from bidcredit.tariff.units import Cents

Entry: TypeAlias = Position | Payment | ExemptionOverride
"""What a book can be rebuilt from."""


class Update(NamedTuple):
    """What an event did to a book."""

    entry: Entry
    phases: Phases | None = None
    rejected: Sequence[RejectedEvent] = ()
    """Earlier events, held until now, that do not fit the bid."""


class Book:
    def __init__(self, customer: str, market: Market) -> None:
        self.customer = customer
        self.standing = Standing({})
        """As last announced. `announce` brings it up to date."""
        self.clock = Clock()
        self._market = market
        self._exemption = Exemption()
        self._positions: dict[tuple[str, Instant], Position] = {}
        self._payments: dict[str, Payment] = {}
        self._slots: dict[SlotKey, Slot] = {}
        self._open: dict[date, set[Slot]] = {}
        """By market day, the slots with an unsettled position: all that rates, time or exemption can move."""
        self._cents = dict.fromkeys(COMPUTED, 0)
        self._owed = {"external": 0, "virtual": 0}
        self._unpriced = self._provisional = self._waiting = 0
        self.clock.advance(market.clock)
        self._priced_through = self.clock.last_counted_day

    def apply(self, event: models.Event, source: Source, raw: bytes) -> Update | None:
        """None for a repeat or an older version. A `Refusal` leaves the book as it was."""
        update: Update | None
        match event:
            case models.PositionEvent():
                update = self._record(event, source, raw)
            case models.PaymentRecorded():
                payment = facts.payment(event)
                update = Update(payment) if self._pay(payment) else None
            case models.ImportExemptionSet():
                override = facts.exemption_override(event)
                update = Update(override) if self._override(override) else None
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
        self._reprice_wider()
        for slot in self._slots.values():
            self._reprice(slot)

    def advance_clock(self, at: Instant) -> None:
        self.clock.advance(at)
        self._reprice_wider()

    def apply_rates(self, month: Month) -> None:
        self._reprice_days(lambda day: self._market.table_month(month_of(day)) == month)

    def announce(self) -> Standing | None:
        """Brings `standing` up to date, and returns the one before if anything differs."""
        before = self.standing
        cents = with_sum(self._cents)
        moved = cents != before.cents
        marks = Marks(self._unpriced, self._provisional, self._waiting)
        if not moved and marks == before.marks:
            return None
        self.standing = Standing(cents, before.sequence + moved, marks)
        return before

    def missing_rates(self) -> set[tuple[Month, Rate]]:
        slots = (slot for slots in self._open.values() for slot in slots if slot.unpriced)
        rates = ((slot.month, rate) for slot in slots for term in self._terms(slot) for rate in term.rates)
        return {(month, rate) for month, rate in rates if rate.basis == "unpriced"}

    def _record(self, event: models.PositionEvent, source: Source, raw: bytes) -> Update | None:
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
        return Update(position, (old_phase, position.phase()), rejected)

    def _count(self, position: Position, sign: int) -> None:
        """Adds what a position gives the book apart from its terms, or with a sign of -1 takes it out."""
        self._waiting += sign * position.waiting_facts()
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

    def _owe(self, component: models.Component, amount: Cents) -> None:
        """26.4.2.2(iv) and 26.4.2.6(iii): the net amount owed to the ISO, which is never below zero."""
        self._owed[component] += amount
        self._cents[f"{component}_settled"] = max(self._owed[component], 0)

    def _slot(self, kind: models.Kind, position: Position) -> Slot:
        family = FAMILIES[kind]
        key = slot_key(family, position)
        slot = self._slots.get(key)
        if slot is None:
            slot = self._slots[key] = Slot(family, position.hour)
        return slot

    def _terms(self, slot: Slot) -> Iterator[Term]:
        if slot.family is IMPORTS and self._exemption.applies(slot.month):
            return iter(())
        counted = slot.day <= self.clock.last_counted_day
        return slot.family.terms(slot.positions, Conditions(self._market, slot.month, slot.row, counted))

    def _reprice(self, slot: Slot) -> None:
        amount = unpriced = provisional = 0
        if slot.is_open():
            self._open.setdefault(slot.day, set()).add(slot)
            for term in self._terms(slot):
                amount += term.amount_cents
                bases = [rate.basis for rate in term.rates]
                if "unpriced" in bases:
                    unpriced += 1
                elif "provisional" in bases:
                    provisional += 1
        elif slots := self._open.get(slot.day):
            slots.discard(slot)
            if not slots:
                del self._open[slot.day]
        self._cents[slot.family.total] += amount - slot.amount_cents
        self._unpriced += unpriced - slot.unpriced
        self._provisional += provisional - slot.provisional
        slot.amount_cents, slot.unpriced, slot.provisional = amount, unpriced, provisional

    def _reprice_wider(self) -> None:
        """Follows the clock past a deadline, and a change in the exemption, to the slots that they reach."""
        if months := self._exemption.reconsider():
            self._reprice_days(lambda day: month_of(day) in months)
        if self._priced_through != self.clock.last_counted_day:
            after, through = sorted((self._priced_through, self.clock.last_counted_day))
            self._priced_through = self.clock.last_counted_day
            self._reprice_days(lambda day: after < day <= through)

    def _reprice_days(self, affected: Callable[[date], bool]) -> None:
        for slot in [slot for day, slots in self._open.items() if affected(day) for slot in slots]:
            self._reprice(slot)
