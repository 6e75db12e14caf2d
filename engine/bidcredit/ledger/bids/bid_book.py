"""One customer's external and virtual positions, in the slots by which they are priced."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Final, TypeAlias

from bidcredit.events.messages import Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.ledger.bids.estimating import estimate, settle_if_due
from bidcredit.ledger.bids.exemption import ImportExemption, import_record
from bidcredit.ledger.bids.index import IndexedPosition, PositionIndex
from bidcredit.ledger.bids.open_sums import WHOLE, WITHDRAWALS, OpenSums, parts_of
from bidcredit.ledger.bids.owed import AmountsOwed
from bidcredit.ledger.bids.position_summary import add_to_summary
from bidcredit.ledger.bids.pricing import PricingContext
from bidcredit.ledger.bids.running_pool import MOST_PRICED_WHOLE, RunningPool
from bidcredit.ledger.bids.slot import BID_CATEGORIES, IMPORTS, PricingSlot, SlotKey
from bidcredit.ledger.facts.book_update import BookUpdate
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.facts.stored import PositionSummary
from bidcredit.ledger.market.clock import CustomerClock
from bidcredit.ledger.market.hours import market_hour
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term
from bidcredit.tariff.calendar import HOUR, Instant, Month, market_day, month_of
from bidcredit.tariff.estimates import OVERDUE_AFTER, hours_of_week, last_settled_day
from bidcredit.tariff.imports import Record, exemption_period
from bidcredit.tariff.units import Cents, Mwh

_Share: TypeAlias = tuple[int, Cents, Mwh, Mwh, int, int, str, int]
"""What a position gives its book apart from terms.

That is its waiting facts, its settlement, its import record, a 1 if it is estimated and open, or closed, the
sub-account whose settlement it is, and how many of its waiting facts are withdrawals.
"""

_NO_SHARE: Final = 0, 0, 0, 0, 0, 0, "", 0


class BidBook:
    """A slot is closed when nothing but a new event can give it a term. Its positions can then be evicted."""

    def __init__(
        self,
        market: MarketData,
        clock: CustomerClock,
        totals: RunningTotals,
        owed: AmountsOwed,
        deferred: bool,
    ) -> None:
        self.deferred = deferred
        """Whether pricing waits for `reprice_all`."""
        self.estimating = False
        """Whether prices stand in for facts that are not reported. `estimate_all` must follow a change."""
        self.re_estimated: set[Position] = set()
        """Those that have changed with no event of their own, until a commit takes them."""
        self.exemption = ImportExemption(market.rules.edition.exemption)
        self.evicted = PositionSummary()
        self.open_sums = OpenSums()
        self._market = market
        self._edition = market.rules.edition
        self._clock = clock
        self._totals = totals
        self._owed = owed
        self._index = PositionIndex()
        self._priced_through = clock.last_counted_day
        self._this_hour: Instant = 0
        self._next_hour: Instant = 0
        self._overdue_through: Instant = -OVERDUE_AFTER

    def __len__(self) -> int:
        return self._index.count()

    def positions(self) -> Iterable[Position]:
        return self._index.positions()

    def hours(self) -> list[Instant]:
        return self._index.hours()

    def positions_at(self, hour: Instant) -> list[Position]:
        return self._index.positions_at(hour)

    def open_before(self, hour: Instant) -> list[Position]:
        slots = self._index.open_slots_between(0, (hour - 1) // HOUR * HOUR)
        return [position for slot in slots for position in slot.positions]

    def is_overdue(self, position: Position) -> bool:
        return bool(position.kind) and position.hour <= self._overdue_through and not position.is_closed()

    def find(self, bid_id: str, hour: Instant) -> Position | None:
        placed = self._index.find(bid_id, hour)
        return placed.position if placed else None

    def slot_of(self, position: Position) -> PricingSlot:
        """For a position that has a bid."""
        placed = self._index.find(position.bid_id, position.hour)
        assert placed and placed.slot
        return placed.slot

    def waits_for_a_later_day(self) -> bool:
        """Whether the three-day rule has yet to reach any open slot."""
        through = self._clock.last_counted_day
        return bool(self._index.open_slots(lambda day: day > through))

    def in_pool(self, key: SlotKey) -> Sequence[Position]:
        return self._index.in_pool(key)

    def terms(self, slot: PricingSlot, *, count_pending: bool = False) -> list[Term]:
        return self._terms(slot, slot.positions, count_pending)

    def _terms(self, slot: PricingSlot, positions: list[Position], count_pending: bool) -> list[Term]:
        exempt = slot.category is IMPORTS and self.exemption.applies(slot.hour.month)
        if exempt or not self._owed.applies(slot.category.component):
            return []
        counted = count_pending or slot.hour.day <= self._clock.last_counted_day
        return slot.category.terms(positions, PricingContext(self._market, slot.hour, counted))

    def record(self, update: PositionUpdate, source: Source, raw: bytes) -> BookUpdate | None:
        """It rejects any earlier events, held until now, that do not fit the position's bid."""
        placed = self._index.find(update.bid_id, update.hour_instant)
        known, slot = (placed.position, placed.slot) if placed else (None, None)
        if update.hour_instant < self._market.compacted_before:
            self._require_open(known)
        position = known or Position(update.bid_id, update.hour_instant)
        old_phase = known.phase() if known else None
        had_bid, share = slot is not None, _share(known) if known else _NO_SHARE
        if not position.record(update, source, raw):
            return None
        rejected = position.release_held() if position.kind and position.held else []
        if had_bid:
            self._clock.advance(update.at_instant)
        else:
            self._clock.observe(position)
            slot = self._index.place(position)
        if self.estimating or position.estimated:
            self._estimate(position)
        self._count(position, share, _share(position))
        if slot and not self.deferred:
            self._reprice_for(slot, position)
        return BookUpdate(
            [position], (old_phase, position.phase()), rejected, slot is not None and not had_bid
        )

    def revert(self, bid_id: str, hour: Instant, earlier: Position | None) -> None:
        """For a what-if: puts a position back as it was. The clock stays."""
        placed = self._index.find(bid_id, hour)
        if placed and placed.slot and earlier and earlier.kind:
            self._count(placed.position, _share(placed.position), _share(earlier))
            placed.position.take_facts_of(earlier)
            self._reprice_for(placed.slot, placed.position)
        else:
            if placed:
                self._remove(placed)
            if earlier:
                self._count(earlier, _NO_SHARE, _share(earlier))
                if restored := self._index.place(earlier):
                    self._reprice_for(restored, earlier)
        self.catch_up()

    def restore(self, position: Position) -> None:
        """`reprice_all` must follow the last of these."""
        self._count(position, _NO_SHARE, _share(position))
        self._clock.observe(position)
        self._index.place(position)

    def restore_summary(self, summary: PositionSummary) -> None:
        self.evicted = summary
        self._clock.advance(summary.latest_at)
        self._clock.hold(summary.held_at)
        self._owed.restore(summary)
        for period, record in summary.import_records.items():
            self.exemption.count(period, record)

    def evict(self) -> list[Position]:
        """Gives up the closed slots' positions. The totals stay as they are."""
        positions = self._index.remove_closed()
        for position in positions:
            add_to_summary(self.evicted, position, 1, self._edition.exemption)
        return positions

    def may_need_evicted(self, bid_id: str, hour: Instant) -> bool:
        """Whether an event could be for an evicted position, or could bring one into an evicted slot."""
        if not self._market.compacted_before <= hour <= self.evicted.latest_hour:
            return False
        placed = self._index.find(bid_id, hour)
        return placed is None or placed.slot is None

    def may_have_evicted_estimates(self, hour: Instant) -> bool:
        if not (self.evicted.estimated and self._market.compacted_before <= hour <= self.evicted.latest_hour):
            return False
        week = market_hour(hour).paid_at
        return any(week in weeks for weeks in self.evicted.estimated.values())

    def hours_of_evicted_estimates(self) -> list[Instant]:
        """With some that have none."""
        weeks = {week for some in self.evicted.estimated.values() for week in some}
        return [
            hour for week in weeks for hour in hours_of_week(week) if self.may_have_evicted_estimates(hour)
        ]

    def readmit(self, positions: Iterable[Position]) -> None:
        """Takes back all the evicted positions of an hour."""
        for position in positions:
            add_to_summary(self.evicted, position, -1, self._edition.exemption)
            if slot := self._index.place(position):
                self._index.list_as(slot, False)
                if slot.running:
                    slot.running.count(position)

    def reprice_all(self) -> None:
        self.deferred = False
        self.pass_time()
        self.catch_up()
        for slot in self._index.slots():
            self._reprice(slot)

    def apply_rates(self, month: Month) -> None:
        self._reprice_days(lambda day: self._market.table_month(month_of(day)) == month)

    def apply_prices(self, hour: Instant, places: set[str]) -> bool:
        """`places` are those with a new price. Says whether any position changed."""
        if not self.estimating:
            return False
        slots = self._index.slots_at(hour)
        reached = [slot for slot in slots if not places.isdisjoint(slot.positions[0].places)]
        return self._revise(reached, self._estimate)

    def estimate_all(self) -> None:
        self._revise(self._index.slots(), self._estimate)

    def pass_time(self) -> None:
        """Follows the clock to what it settles, pays or makes overdue, all of which happens on the hour."""
        if self._clock.certain < self._next_hour:
            return
        before, now = self._this_hour, self._clock.certain // HOUR * HOUR
        self._this_hour, self._next_hour, self._overdue_through = now, now + HOUR, now - OVERDUE_AFTER
        self._owed.pass_time(now)
        if self.estimating:
            self._settle_between(before, now)
        for slot in self._index.open_slots_between(before - OVERDUE_AFTER, self._overdue_through):
            self._count_overdue(slot, slot.subtotal)

    def catch_up(self) -> None:
        """Follows the clock past a deadline, and a change in the exemption, to the slots that they reach."""
        if months := self.exemption.reconsider():
            self._reprice_months(months)
        if self._priced_through != self._clock.last_counted_day:
            self._follow_clock()

    def _estimate(self, position: Position) -> None:
        if self.estimating:
            estimate(position, self._market.prices.of(position.hour), self._clock.certain)
        else:
            position.drop_estimates()

    def _settle_between(self, after: Instant, through: Instant) -> None:
        before, last = last_settled_day(after), last_settled_day(through)
        if before != last:
            due = self._index.open_slots(lambda day: before < day <= last)
            self._revise(due, lambda position: settle_if_due(position, through))

    def _revise(self, slots: Iterable[PricingSlot], revise: Callable[[Position], None]) -> bool:
        """A closed slot of a compacted day keeps its estimates, since a store has only their sum."""
        any_changed = False
        for slot in slots:
            if slot.hour.start < self._market.compacted_before and not slot.is_open():
                continue
            changed = False
            for position in slot.positions:
                share, results = _share(position), _results(position)
                revise(position)
                if _results(position) != results:
                    self._count(position, share, _share(position))
                    self.re_estimated.add(position)
                    changed = any_changed = True
                    if slot.running:
                        slot.running.count(position)
            if changed:
                self._reprice(slot)
        return any_changed

    def _reprice_months(self, months: list[Month]) -> None:
        self._reprice_days(lambda day: month_of(day) in months)

    def _follow_clock(self) -> None:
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

    def _count(self, position: Position, old: _Share, new: _Share) -> None:
        """Moves the book by the difference in a position's share."""
        self._totals.waiting_facts += new[0] - old[0]
        if new[7] != old[7]:
            self.open_sums.add(WHOLE, WITHDRAWALS, new[7] - old[7])
        if position.kind and new[1] != old[1]:
            week = market_hour(position.hour).paid_at
            self._owed.settle(BID_CATEGORIES[position.kind].component, week, new[1] - old[1])
        if position.kind and (new[6] or old[6]):
            component, week = BID_CATEGORIES[position.kind].component, market_hour(position.hour).paid_at
            for sub_account, amount in ((old[6], -old[1]), (new[6], new[1])):
                if sub_account:
                    self._owed.of(sub_account).settle(component, week, amount)
        if new[4] != old[4]:
            self._totals.count_estimated(new[4] - old[4])
        if new[5] != old[5] and position.kind:
            week = market_hour(position.hour).paid_at
            self._owed.count_estimated(BID_CATEGORIES[position.kind].component, week, new[5] - old[5])
        if new[2] != old[2] or new[3] != old[3]:
            period = exemption_period(market_hour(position.hour).day, self._edition.exemption)
            bids = bool(new[2]) - bool(old[2])
            self.exemption.count(period, Record(bids, new[2] - old[2], new[3] - old[3]))

    def _remove(self, placed: IndexedPosition) -> None:
        self._index.remove(placed)
        self._count(placed.position, _share(placed.position), _NO_SHARE)
        if placed.slot:
            if placed.slot.running:
                placed.slot.running.remove(placed.position)
            self._reprice(placed.slot)

    def _reprice_for(self, slot: PricingSlot, changed: Position) -> None:
        category = slot.category
        if slot.running:
            slot.running.count(changed)
        elif len(slot.positions) > MOST_PRICED_WHOLE and category.sums:
            slot.running = RunningPool(category.total, category.sums, slot.positions)
            slot.parts = self.open_sums.replace(slot.parts, [])
        self._reprice(slot)

    def _reprice(self, slot: PricingSlot) -> None:
        is_open = slot.is_open()
        self._index.list_as(slot, is_open)
        if slot.running:
            subtotal = self._price_running(slot, slot.running)
        else:
            subtotal = Subtotal.total_of(self.terms(slot)) if is_open else NOTHING
        self._totals.replace(slot.category.total, slot.subtotal, subtotal)
        if slot.hour.start <= self._overdue_through:
            self._count_overdue(slot, subtotal)
        slot.subtotal = subtotal
        waits = is_open and slot.hour.day > self._clock.last_counted_day
        if not slot.running and (waits or slot.parts or slot.has_a_sub_account()):
            self._share_out(slot, waits and slot.category.component == "external")

    def _price_running(self, slot: PricingSlot, running: RunningPool) -> Subtotal:
        if not self._owed.applies(slot.category.component):
            return NOTHING
        counted = slot.hour.day <= self._clock.last_counted_day
        waits = not counted and slot.category.component == "external"
        lifted = PricingContext(self._market, slot.hour, True) if waits else None
        return running.price(PricingContext(self._market, slot.hour, counted), lifted, self.open_sums)

    def _share_out(self, slot: PricingSlot, waits: bool) -> None:
        def price(positions: list[Position], count_pending: bool) -> Subtotal:
            return Subtotal.total_of(self._terms(slot, positions, count_pending))

        parts = (
            parts_of(slot.category.total, slot.positions, slot.subtotal, waits, price)
            if slot.listed_open
            else []
        )
        slot.parts = self.open_sums.replace(slot.parts, parts)

    def _count_overdue(self, slot: PricingSlot, subtotal: Subtotal) -> None:
        """`subtotal` is about to be the slot's, if it is not already."""
        overdue = slot.open_positions()
        before = slot.subtotal.amount_cents if slot.overdue else 0
        self._totals.count_overdue(overdue - slot.overdue, subtotal.amount_cents - before)
        slot.overdue = overdue

    def _reprice_days(self, affected: Callable[[date], bool]) -> None:
        for slot in self._index.open_slots(affected):
            self._reprice(slot)


def _share(position: Position) -> _Share:
    settled = position.settlement.amount_cents if position.kind and position.settlement else 0
    mwh, loss_mwh = import_record(position)
    whose, waiting = position.sub_account if settled else "", position.waiting_facts()
    withdrawals = position.waiting_withdrawals() if waiting else 0
    if not position.estimated:
        return waiting, settled, mwh, loss_mwh, 0, 0, whose, withdrawals
    closed = int(position.is_closed())
    return waiting, settled, mwh, loss_mwh, 1 - closed, closed, whose, withdrawals


def _results(position: Position) -> object:
    return position.posting, position.completion, position.settlement
