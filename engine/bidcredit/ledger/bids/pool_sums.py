"""Running sums over some of a pooled slot's positions, which give what `pricing` would make of them all."""

from bidcredit.ledger.bids.pooled_curve import PooledCurve
from bidcredit.ledger.bids.pricing import (
    PricingContext,
    own_export_term,
    pooled_export_terms,
    pooled_virtual_terms,
)
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.totals.terms import Rate, Subtotal
from bidcredit.tariff.curves import total_mwh
from bidcredit.tariff.exports import cts_payment, cts_value
from bidcredit.tariff.units import Cents, Exact, Mwh, Price


class PoolSums:
    def __init__(self, place: str) -> None:
        self.place = place

    def count(self, position: Position, sign: int) -> None:
        """With a sign of -1, takes it out. It must not change in between."""
        raise NotImplementedError

    def rates(self, given: PricingContext) -> list[Rate]:
        raise NotImplementedError

    def subtotal(self, given: PricingContext) -> Subtotal:
        raise NotImplementedError


class VirtualSums(PoolSums):
    def __init__(self, place: str) -> None:
        super().__init__(place)
        self._bid: list[Mwh] = [0, 0]
        self._accepted: list[Mwh] = [0, 0]

    def count(self, position: Position, sign: int) -> None:
        if position.settlement:
            return
        side = position.kind == "virtual_load"
        if posted := position.dam_schedule():
            self._accepted[side] += sign * posted.mwh
        elif pending := position.pending_bid():
            self._bid[side] += sign * total_mwh(pending.blocks)

    def rates(self, given: PricingContext) -> list[Rate]:
        return [given.rate("vsg", self.place), given.rate("vlg", self.place)]

    def subtotal(self, given: PricingContext) -> Subtotal:
        return Subtotal.total_of(pooled_virtual_terms(self.place, self._bid, self._accepted, [], [], given))


class ExportSums(PoolSums):
    def __init__(self, place: str) -> None:
        super().__init__(place)
        self._scheduled: Mwh = 0
        self._dam, self._ham = PooledCurve(), PooledCurve()
        self._epd = Rate(0, "", None)
        self._own: set[Position] = set()
        """Those with a term of their own, under (2) or (4)."""
        self._own_cents: Cents = 0
        """At `_epd`."""
        self._own_rated = 0
        """How many of those terms use the rate."""
        self._cts = _CtsSums()

    def count(self, position: Position, sign: int) -> None:
        posted = position.dam_schedule()
        scheduled = posted.mwh if posted else 0
        self._scheduled += sign * scheduled
        if position.settlement:
            return
        if term := own_export_term(position, self._epd):
            self._own_cents += sign * term.amount_cents
            self._own_rated += sign if scheduled else 0
            if sign > 0:
                self._own.add(position)
            else:
                self._own.remove(position)
        if position.completed():
            return
        if dam_bid := position.pending_bid():
            self._dam.count(dam_bid.blocks, sign)
        if ham_bid := position.live_ham_bid():
            if not ham_bid.cts_mw:
                self._ham.count(ham_bid.blocks, sign)
            elif position.ham_close:
                rtc_prices = position.ham_close.rtc_prices
                self._cts.count(cts_value(ham_bid.cts_mw, rtc_prices), sum(rtc_prices), sign)

    def rates(self, given: PricingContext) -> list[Rate]:
        return [given.rate("epd", self.place)]

    def subtotal(self, given: PricingContext) -> Subtotal:
        epd = given.rate("epd", self.place)
        if epd.price != self._epd.price:
            own = [own_export_term(position, epd) for position in self._own]
            self._epd, self._own_cents = epd, sum([term.amount_cents for term in own if term])
        dam = self._dam.abridged() if self._dam.total and given.pending_bids_count else []
        ham = self._ham.abridged(self._scheduled) if self._ham.total and given.pending_bids_count else []
        subtotal = Subtotal.total_of(pooled_export_terms(dam, ham, self._scheduled, epd, [], []))
        subtotal.amount_cents += self._own_cents + self._cts.amount(self._scheduled)
        if epd.gaps and self._own_rated:
            subtotal.gaps = epd.gaps
            if all(gap.provisional for gap in epd.gaps):
                subtotal.provisional_terms += self._own_rated
            else:
                subtotal.unpriced_terms += self._own_rated
        return subtotal


class _CtsSums:
    """Each CTS bid is floored and rounded apart, so a change of the pool's schedule has to read them all."""

    def __init__(self) -> None:
        self._bids: dict[tuple[Exact, Price], int] = {}
        """How many have each value and sum of RTC prices."""
        self._scheduled: Mwh = 0
        self._cents: Cents = 0

    def count(self, value: Exact, rtc_sum: Price, sign: int) -> None:
        if bids := self._bids.pop((value, rtc_sum), 0) + sign:
            self._bids[value, rtc_sum] = bids
        self._cents += sign * cts_payment(value - rtc_sum * self._scheduled)

    def amount(self, scheduled: Mwh) -> Cents:
        if scheduled != self._scheduled:
            self._scheduled, self._cents = scheduled, 0
            for (value, rtc_sum), bids in self._bids.items():
                if value > rtc_sum * scheduled:
                    self._cents += bids * cts_payment(value - rtc_sum * scheduled)
        return self._cents
