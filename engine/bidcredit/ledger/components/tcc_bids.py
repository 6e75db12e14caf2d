"""26.4.3(i): the TCC bids that are open, set against each auction's authorization."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from bidcredit.events.auctions import TccBidSubmitted
from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.market.tcc_auctions import Auction
from bidcredit.ledger.totals.notation import cents, greatest, mw, usd
from bidcredit.ledger.totals.terms import Subtotal, Term, provisional, unpriced
from bidcredit.tariff import bidding
from bidcredit.tariff.calendar import instant, parse_month
from bidcredit.tariff.units import Cents


def tcc_bidding(given: ComponentInputs, requested: Mapping[str, Cents], section: str) -> Subtotal:
    """`requested` has the authorizations in force, by auction."""
    by_auction: dict[str | None, list[Term]] = defaultdict(list)
    for bid in sorted(given.own.all(TccBidSubmitted), key=lambda bid: bid.bid_id):
        if term := _bid_term(bid, given, section):
            by_auction[bid.auction_id].append(term)
    terms = [term for each in by_auction.values() for term in each]
    spare = 0
    for auction_id, amount in requested.items():
        bids = Subtotal.of(by_auction[auction_id]).amount_cents
        if amount > bids:
            spare += amount - bids
            subject = f"TCC authorization beyond the bids, for {auction_id}"
            terms.append(Term(section, amount - bids, (), subject, f"{cents(amount)} - {cents(bids)}"))
    unnamed = Subtotal.of(by_auction[None]).amount_cents
    if spare and unnamed:
        gap = provisional("an auction_id on each TCC bid, to show which authorization covers it")
        subject = "Bids that name no auction, taken to be within those authorizations"
        terms.append(
            Term(section, -min(spare, unnamed), [gap], subject, f"-Min({cents(spare)}, {cents(unnamed)})")
        )
    return Subtotal.of(terms)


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
