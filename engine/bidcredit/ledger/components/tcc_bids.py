"""26.4.3(i): the TCC bids that are open, set against each auction's authorization."""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import chain

from bidcredit.events.auctions import TccBidSubmitted
from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.components.itemised import Items
from bidcredit.ledger.market.tcc_auctions import Auction
from bidcredit.ledger.totals.notation import cents, greatest, mw, usd
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import Subtotal, Term, provisional, unpriced
from bidcredit.tariff import bidding
from bidcredit.tariff.calendar import instant, parse_month
from bidcredit.tariff.units import Cents


class TccBidding:
    def __init__(self, total: str, totals: RunningTotals) -> None:
        self._bids, self._spare, self._unnamed = (Items(total, totals) for _ in range(3))
        self._counted: dict[str, tuple[str | None, Cents]] = {}
        """Each bid's auction and amount."""
        self._bid_in = Counter[str | None]()
        self._requested: dict[str, Cents] = {}
        """The authorizations in force, by auction."""

    def amount_cents(self) -> Cents:
        return self._bids.amount_cents + self._spare.amount_cents + self._unnamed.amount_cents

    def count_bid(self, bid_id: str, given: ComponentInputs, section: str) -> None:
        bid = given.own.one(TccBidSubmitted, bid_id)
        term = _bid_term(bid, given, section) if bid else None
        self._bids.put_term(bid_id, term)
        if old := self._counted.pop(bid_id, None):
            self._bid_in[old[0]] -= old[1]
            self._set_against(old[0], section)
        if bid and term:
            self._counted[bid_id] = bid.auction_id, term.amount_cents
            self._bid_in[bid.auction_id] += term.amount_cents
            self._set_against(bid.auction_id, section)

    def authorize(self, auction_id: str, amount: Cents, section: str) -> None:
        self._requested[auction_id] = amount
        self._set_against(auction_id, section)

    def subtotal(self) -> Subtotal:
        by_auction: dict[str | None, list[Subtotal]] = defaultdict(list)
        for bid_id, subtotal in self._bids.named():
            by_auction[self._counted[bid_id][0]].append(subtotal)
        return Subtotal.sum([*chain(*by_auction.values()), self._spare.whole(), self._unnamed.whole()])

    def _set_against(self, auction_id: str | None, section: str) -> None:
        if auction_id is not None:
            amount, bids, term = self._requested.get(auction_id, 0), self._bid_in[auction_id], None
            if amount > bids:
                subject = f"TCC authorization beyond the bids, for {auction_id}"
                term = Term(section, amount - bids, (), subject, f"{cents(amount)} - {cents(bids)}")
            self._spare.put_term(auction_id, term)
        spare, unnamed, term = self._spare.amount_cents, self._bid_in[None], None
        if spare and unnamed:
            gap = provisional("an auction_id on each TCC bid, to show which authorization covers it")
            subject = "Bids that name no auction, taken to be within those authorizations"
            formula = f"-Min({cents(spare)}, {cents(unnamed)})"
            term = Term(section, -min(spare, unnamed), [gap], subject, formula)
        self._unnamed.put_term("", term)


def _bid_term(bid: TccBidSubmitted, given: ComponentInputs, section: str) -> Term | None:
    rule, auction = given.edition.bidding, Auction.of_bid(bid)
    if not bid.mw or (bid.side == "nomination" and not rule.nominations_count):
        return None
    subject, quantity, price = f"TCC {bid.side} {bid.bid_id}", Fraction(bid.mw), Fraction(bid.price)
    cleared_at = given.market.auctions.cleared_at(auction, bid.round)
    if cleared_at is not None:
        if instant(bid.at) <= cleared_at or given.month >= parse_month(bid.first_month):
            return None
        gap = unpriced(
            f"an open auction for {subject}, which is dated after its round of {auction}. "
            "Correct its auction_month or round, or withdraw it"
        )
        return Term(section, 0, [gap], subject)
    if bid.side == "offer":
        formula = f"{mw(quantity)} x {greatest(usd(-price), '0')}"
        return Term(section, bidding.tcc_offer(quantity, price), (), subject, formula)
    floor = bidding.floor_per_mw(bid.months, rule)
    formula = f"{mw(quantity)} x {greatest(usd(price), usd(floor))}"
    return Term(section, bidding.tcc_bid(quantity, price, floor), (), subject, formula)
