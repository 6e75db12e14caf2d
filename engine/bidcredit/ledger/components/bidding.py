"""The Bidding Requirement."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction

from bidcredit.events.auctions import (
    BiddingAuthorizationSet,
    IcapPositionSet,
    IcapPricesPosted,
    IcapSpotAuctionScheduled,
)
from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.components.itemised import Itemised, Items
from bidcredit.ledger.components.tcc_bids import TccBidding
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.ledger.totals.notation import greatest, mw, plain, usd
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term, unpriced
from bidcredit.tariff import bidding
from bidcredit.tariff.calendar import parse_month
from bidcredit.tariff.units import Cents, in_cents

_PURPOSES = {
    "tcc": ("i", "TCC authorization"),
    "eta_conversion": ("ii", "ETA conversion"),
    "icap": ("iii", "ICAP authorization"),
}
_BID, _AUTHORIZATION, _POSITION = "tcc_bid_submitted", "bidding_authorization_set", "icap_position_set"
_REACHED_BY_THE_MARKET = {
    "tcc_prices_posted": _BID,
    "icap_spot_auction_scheduled": _POSITION,
    "icap_prices_posted": _POSITION,
}


class BiddingRequirement(Itemised):
    def __init__(self, total: str, totals: RunningTotals) -> None:
        self._tccs = TccBidding(total, totals)
        self._eta, self._icap, self._spot = (Items(total, totals) for _ in range(3))
        self._keys: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        """Of the customer's facts, by type."""
        self._stale: dict[str, set[tuple[str, ...]]] = defaultdict(set)

    def part_for_tccs(self) -> Cents:
        """Paragraphs (i) and (ii). The rest is for ICAP."""
        return self._tccs.amount_cents() + self._eta.amount_cents

    def notice(self, keyed_fact: KeyedFact) -> None:
        if reached := _REACHED_BY_THE_MARKET.get(keyed_fact.type):
            self._stale[reached] |= self._keys[reached]
        else:
            self._keys[keyed_fact.type].add(keyed_fact.key)
            self._stale[keyed_fact.type].add(keyed_fact.key)

    def notice_day(self) -> None:
        for name, keys in self._keys.items():
            self._stale[name] |= keys

    def refresh(self, given: ComponentInputs) -> None:
        section = given.edition.bidding.section
        for (bid_id,) in self._stale.pop(_BID, ()):
            self._tccs.count_bid(bid_id, given, f"{section}(i)")
        for purpose, auction_id in self._stale.pop(_AUTHORIZATION, ()):
            term = _authorized(given.own.one(BiddingAuthorizationSet, purpose, auction_id), given)
            if purpose == "tcc":
                self._tccs.authorize(auction_id, term.amount_cents if term else 0, f"{section}(i)")
            else:
                (self._icap if purpose == "icap" else self._eta).put_term(auction_id, term)
        for (month,) in self._stale.pop(_POSITION, ()):
            position = given.own.one(IcapPositionSet, month)
            self._spot.put(month, _spot(position, given, f"{section}(iv)") if position else NOTHING)

    def subtotal(self) -> Subtotal:
        return Subtotal.sum(
            [self._tccs.subtotal(), self._eta.whole(), self._icap.whole(), self._spot.whole()]
        )


def _authorized(fact: BiddingAuthorizationSet | None, given: ComponentInputs) -> Term | None:
    if fact is None or given.today > fact.last_day:
        return None
    paragraph, name = _PURPOSES[fact.purpose]
    section = f"{given.edition.bidding.section}({paragraph})"
    subject = f"{name} for {fact.auction_id}, through {fact.last_day}"
    return Term(section, in_cents(Fraction(fact.amount)), (), subject, usd(fact.amount))


def _spot(position: IcapPositionSet, given: ComponentInputs, section: str) -> Subtotal:
    rule, month = given.edition.bidding, position.month
    subject = f"ICAP spot auction for {month}"
    auction = given.market.keyed_facts.one(IcapSpotAuctionScheduled, month)
    if not auction:
        gap = unpriced(f"the day of the ICAP spot auction for {month}")
        return (
            Subtotal.of([Term(section, 0, [gap], subject)]) if given.month < parse_month(month) else NOTHING
        )
    if not auction.day - timedelta(days=rule.spot_days_before) <= given.today <= auction.day:
        return NOTHING
    if rule.spot_formula:
        return Subtotal.of(_spot_terms(position, auction, given, section)).floored(section, subject)
    if position.maximum_amount is None:
        return Subtotal.of(
            [Term(section, 0, [unpriced(f"the ICAP spot maximum_amount for {month}")], subject)]
        )
    return Subtotal.of(
        [
            Term(
                section,
                in_cents(Fraction(position.maximum_amount)),
                (),
                subject,
                usd(position.maximum_amount),
            )
        ]
    )


def _spot_terms(
    position: IcapPositionSet, auction: IcapSpotAuctionScheduled, given: ComponentInputs, section: str
) -> Iterator[Term]:
    rule, month, held = given.edition.bidding, position.month, position.locations
    if position.maximum_amount and not held:
        yield Term(
            section,
            0,
            [unpriced(f"the ICAP position by location for {month}")],
            f"ICAP spot auction for {month}",
        )
    prices = given.market.keyed_facts.series(IcapPricesPosted, month)
    deficiency = bidding.net_of_nested({place: Fraction(each.deficiency_mw) for place, each in held.items()})
    rqt = bidding.net_of_nested({place: Fraction(each.share_mw) for place, each in held.items()})
    for place, each in sorted(held.items()):
        subject = f"ICAP spot auction for {month}, {place}"
        zdomw = Fraction(each.zero_offered_mw if rule.zero_dollar_offers_count else 0)
        if not (deficiency[place] or rqt[place] or zdomw):
            continue
        curve = auction.curves.get(place)
        if not curve:
            yield Term(section, 0, [unpriced(f"the {place} ICAP demand curve for {month}")], subject)
            continue
        mcps = {other: Fraction(prices.get(other, 0)) for other in bidding.priced_by(place)}
        gaps = [unpriced(f"the {other} ICAP price for {month}") for other in mcps if other not in prices]
        icpm = bidding.spot_price(Fraction(curve.reference_point), mcps, rule)
        zcp = Fraction(curve.zero_crossing_point)
        cpms = (
            f"{usd(mcp)} x {plain(1 + Fraction(rule.spot_margin_percent[other]) / 100)}"
            for other, mcp in mcps.items()
        )
        quantity = f"{mw(deficiency[place])} - {mw(zdomw)} + ({plain(zcp)} - 1) / 2 x {mw(rqt[place])}"
        formula = f"Min({usd(curve.reference_point)}, {greatest(*cpms)}) x 1000 x ({quantity})"
        yield Term(
            section,
            bidding.spot_amount(icpm, deficiency[place], zdomw, zcp, rqt[place]),
            gaps,
            subject,
            formula,
        )
