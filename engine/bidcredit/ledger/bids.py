"""One customer's external and virtual positions, in the slots by which they are priced."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import lru_cache

from bidcredit.events.lifecycle import PositionEvent
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.ledger.clock import Clock
from bidcredit.ledger.exemption import Exemption, record_of
from bidcredit.ledger.figures import NOTHING, Figure, Term
from bidcredit.ledger.market import Market
from bidcredit.ledger.owed import Owed, applies
from bidcredit.ledger.position import Phases, Position
from bidcredit.ledger.slot import FAMILIES, IMPORTS, Slot, SlotKey, slot_key
from bidcredit.ledger.tally import Tally
from bidcredit.ledger.terms import Conditions
from bidcredit.ledger.totals import RunningTotals
from bidcredit.tariff.calendar import Instant, Month, instant, market_day, month_of


@lru_cache(maxsize=1 << 14)
def _shared(hour: Instant, places: tuple[str, ...]) -> tuple[Instant, tuple[str, ...]]:
    """One copy for all the positions that have them, which saves memory."""
    return hour, places


class Bids:
    """A slot is closed when nothing but a new event can give it a term. Its positions can then be evicted."""

    def __init__(
        self, market: Market, clock: Clock, totals: RunningTotals, owed: Owed, deferred: bool
    ) -> None:
        self.deferred = deferred
        """Whether pricing waits for `reprice_all`."""
        self.exemption = Exemption(market.rules.edition.exemption)
        self.evicted = Tally()
        self._market = market
        self._edition = market.rules.edition
        self._clock = clock
        self._totals = totals
        self._owed = owed
        self._positions: dict[tuple[str, Instant], Position] = {}
        self._slots: dict[SlotKey, Slot] = {}
        self._open: dict[date, set[Slot]] = defaultdict(set)
        """By market day: all that rates, time or the exemption can move."""
        self._closed: set[Slot] = set()
        self._priced_through = clock.last_counted_day

    def __len__(self) -> int:
        return len(self._positions)

    def positions(self) -> Iterable[Position]:
        return self._positions.values()

    def find(self, bid_id: str, hour: Instant) -> Position | None:
        return self._positions.get((bid_id, hour))

    def slot_of(self, position: Position) -> Slot:
        """For a position that has a bid."""
        family = FAMILIES[position.kind or ""]
        key = slot_key(family, position)
        slot = self._slots.get(key)
        if slot is None:
            slot = self._slots[key] = Slot(family, position.hour)
        return slot

    def in_slot(self, key: SlotKey) -> Sequence[Position]:
        return self._slots[key].positions if key in self._slots else ()

    def terms(self, slot: Slot, *, count_pending: bool = False) -> Iterable[Term]:
        exempt = slot.family is IMPORTS and self.exemption.applies(slot.month)
        if exempt or not applies(slot.family.component, self._edition):
            return ()
        counted = count_pending or slot.day <= self._clock.last_counted_day
        return slot.family.terms(slot.positions, Conditions(self._market, slot.month, slot.hour, counted))

    def record(
        self, event: PositionEvent, source: Source, raw: bytes
    ) -> tuple[Position, Phases, Sequence[RejectedEvent]] | None:
        """With the position come any earlier events, held until now, that do not fit its bid."""
        key = event.bid_id, instant(event.hour)
        known = self._positions.get(key)
        if key[1] < self._market.compacted_before:
            self._require_open(known)
        position = known or Position(*key)
        old_phase = known.phase() if known else None
        had_bid = position.kind is not None
        if known:
            self._count(position, -1)
        try:
            news = position.record(event, source, raw)
            rejected = position.release_held() if position.kind and position.held else ()
        finally:
            self._count(position, 1)
        if not news:
            return None
        if had_bid:
            self._clock.advance(instant(event.at))
        else:
            self._clock.observe(position)
            self._place(position)
        if position.kind and not self.deferred:
            self._reprice(self.slot_of(position))
        return position, (old_phase, position.phase()), rejected

    def revert(self, bid_id: str, hour: Instant, earlier: Position | None) -> None:
        """For a what-if: puts a position back as it was. The clock stays."""
        if later := self._positions.pop((bid_id, hour), None):
            self._count(later, -1)
            if later.kind:
                slot = self.slot_of(later)
                slot.positions.remove(later)
                self._reprice(slot)
        if earlier:
            self._count(earlier, 1)
            if restored := self._place(earlier):
                self._reprice(restored)
        self.catch_up()

    def restore(self, position: Position) -> None:
        """`reprice_all` must follow the last of these."""
        self._count(position, 1)
        self._clock.observe(position)
        self._place(position)

    def restore_tally(self, tally: Tally) -> None:
        self.evicted = tally
        self._clock.advance(tally.latest_at)
        for component, amount in tally.settled_cents.items():
            self._owed.add(component, amount)
        for period, record in tally.import_records.items():
            self.exemption.count(period, record, 1)

    def evict(self) -> list[Position]:
        """Gives up the closed slots' positions. The totals stay as they are."""
        positions = [position for slot in self._closed for position in slot.positions]
        for position in positions:
            del self._positions[position.bid_id, position.hour]
            self.evicted.count(position, 1, self._edition.exemption)
        for slot in self._closed:
            del self._slots[slot_key(slot.family, slot.positions[0])]
        self._closed.clear()
        return positions

    def may_need_evicted(self, bid_id: str, hour: Instant) -> bool:
        """Whether an event could be for an evicted position, or could bring one into an evicted slot."""
        if not self._market.compacted_before <= hour <= self.evicted.latest_hour:
            return False
        position = self._positions.get((bid_id, hour))
        return position is None or position.kind is None

    def readmit(self, positions: Iterable[Position]) -> None:
        """Takes back all the evicted positions of an hour."""
        for position in positions:
            self.evicted.count(position, -1, self._edition.exemption)
            if slot := self._place(position):
                self._closed.add(slot)

    def reprice_all(self) -> None:
        self.deferred = False
        self.catch_up()
        for slot in self._slots.values():
            self._reprice(slot)

    def apply_rates(self, month: Month) -> None:
        self._reprice_days(lambda day: self._market.table_month(month_of(day)) == month)

    def catch_up(self) -> None:
        """Follows the clock past a deadline, and a change in the exemption, to the slots that they reach."""
        if months := self.exemption.reconsider():
            self._reprice_days(lambda day: month_of(day) in months)
        if self._priced_through != self._clock.last_counted_day:
            after, through = sorted((self._priced_through, self._clock.last_counted_day))
            self._priced_through = self._clock.last_counted_day
            self._reprice_days(lambda day: after < day <= through)

    def _require_open(self, position: Position | None) -> None:
        if position is None or (position.kind and not self.slot_of(position).is_open()):
            raise Refusal(
                Code.COMPACTED,
                f"Market days before {market_day(self._market.compacted_before)} have been compacted, and "
                "this is not one of their open positions. To adjust what is owed, send a payment_recorded.",
                "hour",
            )

    def _place(self, position: Position) -> Slot | None:
        """For a position that is new, or has only now had its first bid."""
        position.hour, position.places = _shared(position.hour, position.places)
        self._positions[position.bid_id, position.hour] = position
        if not position.kind:
            return None
        slot = self.slot_of(position)
        slot.positions.append(position)
        return slot

    def _count(self, position: Position, sign: int) -> None:
        """Adds what a position gives the book apart from its terms, or with a sign of -1 takes it out."""
        self._totals.waiting_facts += sign * position.waiting_facts()
        if position.kind and position.settlement:
            self._owed.add(FAMILIES[position.kind].component, sign * position.settlement.amount_cents)
        if scheduled := record_of(position, self._edition.exemption):
            self.exemption.count(*scheduled, sign)

    def _reprice(self, slot: Slot) -> None:
        if slot.is_open():
            self._closed.discard(slot)
            self._open[slot.day].add(slot)
            figure = Figure.of(self.terms(slot), keep_terms=False)
        else:
            self._closed.add(slot)
            self._open[slot.day].discard(slot)
            if not self._open[slot.day]:
                del self._open[slot.day]
            figure = NOTHING
        self._totals.replace(slot.family.total, slot.figure, figure)
        slot.figure = figure

    def _reprice_days(self, affected: Callable[[date], bool]) -> None:
        for slot in [slot for day, slots in self._open.items() if affected(day) for slot in slots]:
            self._reprice(slot)
