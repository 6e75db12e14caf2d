"""One customer's external and virtual positions, in the slots by which they are priced."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Final, TypeAlias

from bidcredit.events.messages import Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.ledger.bids.exemption import ImportExemption, import_record
from bidcredit.ledger.bids.index import PositionIndex
from bidcredit.ledger.bids.owed import AmountsOwed
from bidcredit.ledger.bids.position_summary import add_to_summary
from bidcredit.ledger.bids.pricing import PricingContext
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
from bidcredit.tariff.calendar import Instant, Month, market_day, month_of
from bidcredit.tariff.imports import Record, exemption_period
from bidcredit.tariff.units import Cents, Mwh

_Share: TypeAlias = tuple[int, Cents, Mwh, Mwh]
"""What a position gives its book apart from terms: waiting facts, its settlement, and its import record."""

_NO_SHARE: Final = 0, 0, 0, 0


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
        self.exemption = ImportExemption(market.rules.edition.exemption)
        self.evicted = PositionSummary()
        self._market = market
        self._edition = market.rules.edition
        self._clock = clock
        self._totals = totals
        self._owed = owed
        self._index = PositionIndex()
        self._priced_through = clock.last_counted_day

    def __len__(self) -> int:
        return self._index.count()

    def positions(self) -> Iterable[Position]:
        return self._index.positions()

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
        exempt = slot.category is IMPORTS and self.exemption.applies(slot.hour.month)
        if exempt or not self._owed.applies(slot.category.component):
            return []
        counted = count_pending or slot.hour.day <= self._clock.last_counted_day
        return slot.category.terms(slot.positions, PricingContext(self._market, slot.hour, counted))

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
        self._count(position, share, _share(position))
        if had_bid:
            self._clock.advance(update.at_instant)
        else:
            self._clock.observe(position)
            slot = self._index.place(position)
        if slot and not self.deferred:
            self._reprice(slot)
        return BookUpdate(
            [position], (old_phase, position.phase()), rejected, slot is not None and not had_bid
        )

    def revert(self, bid_id: str, hour: Instant, earlier: Position | None) -> None:
        """For a what-if: puts a position back as it was. The clock stays."""
        if placed := self._index.find(bid_id, hour):
            self._index.remove(placed)
            self._count(placed.position, _share(placed.position), _NO_SHARE)
            if placed.slot:
                self._reprice(placed.slot)
        if earlier:
            self._count(earlier, _NO_SHARE, _share(earlier))
            if restored := self._index.place(earlier):
                self._reprice(restored)
        self.catch_up()

    def restore(self, position: Position) -> None:
        """`reprice_all` must follow the last of these."""
        self._count(position, _NO_SHARE, _share(position))
        self._clock.observe(position)
        self._index.place(position)

    def restore_summary(self, summary: PositionSummary) -> None:
        self.evicted = summary
        self._clock.advance(summary.latest_at)
        for component, amount in summary.settled_cents.items():
            self._owed.add(component, amount)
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

    def readmit(self, positions: Iterable[Position]) -> None:
        """Takes back all the evicted positions of an hour."""
        for position in positions:
            add_to_summary(self.evicted, position, -1, self._edition.exemption)
            if slot := self._index.place(position):
                self._index.list_as(slot, False)

    def reprice_all(self) -> None:
        self.deferred = False
        self.catch_up()
        for slot in self._index.slots():
            self._reprice(slot)

    def apply_rates(self, month: Month) -> None:
        self._reprice_days(lambda day: self._market.table_month(month_of(day)) == month)

    def catch_up(self) -> None:
        """Follows the clock past a deadline, and a change in the exemption, to the slots that they reach."""
        if months := self.exemption.reconsider():
            self._reprice_months(months)
        if self._priced_through != self._clock.last_counted_day:
            self._follow_clock()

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
        if position.kind and new[1] != old[1]:
            self._owed.add(BID_CATEGORIES[position.kind].component, new[1] - old[1])
        if new[2] != old[2] or new[3] != old[3]:
            period = exemption_period(market_hour(position.hour).day, self._edition.exemption)
            bids = bool(new[2]) - bool(old[2])
            self.exemption.count(period, Record(bids, new[2] - old[2], new[3] - old[3]))

    def _reprice(self, slot: PricingSlot) -> None:
        is_open = slot.is_open()
        self._index.list_as(slot, is_open)
        subtotal = Subtotal.total_of(self.terms(slot)) if is_open else NOTHING
        self._totals.replace(slot.category.total, slot.subtotal, subtotal)
        slot.subtotal = subtotal

    def _reprice_days(self, affected: Callable[[date], bool]) -> None:
        for slot in self._index.open_slots(affected):
            self._reprice(slot)


def _share(position: Position) -> _Share:
    settled = position.settlement.amount_cents if position.kind and position.settlement else 0
    mwh, loss_mwh = import_record(position)
    return position.waiting_facts(), settled, mwh, loss_mwh
