"""The Bidding Requirement."""

from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction

from bidcredit.events.auctions import (
    BiddingAuthorizationSet,
    IcapPositionSet,
    IcapPricesPosted,
    IcapSpotAuctionScheduled,
    TccBidSubmitted,
)
from bidcredit.ledger.auctions import Auction
from bidcredit.ledger.components.inputs import Inputs
from bidcredit.ledger.figures import NOTHING, Figure, Term, unpriced
from bidcredit.tariff import bidding
from bidcredit.tariff.calendar import parse_month
from bidcredit.tariff.units import Cents, in_cents


def bidding_figure(given: Inputs) -> Figure:
    section = given.edition.bidding.section
    authorized = dict.fromkeys(("tcc", "eta_conversion", "icap"), 0)
    for each in given.own.all(BiddingAuthorizationSet):
        if given.today <= each.last_day:
            authorized[each.purpose] += in_cents(Fraction(each.amount))
    terms = [
        Term(f"{section}(i)", max(authorized["tcc"], sum(_open_tcc_bids(given)))),
        Term(f"{section}(ii)", authorized["eta_conversion"]),
        Term(f"{section}(iii)", authorized["icap"]),
    ]
    spot = [_spot(position, given, f"{section}(iv)") for position in given.own.all(IcapPositionSet)]
    return Figure.sum([Figure.of(terms), *spot])


def _open_tcc_bids(given: Inputs) -> Iterator[Cents]:
    rule = given.edition.bidding
    for bid in given.own.all(TccBidSubmitted):
        if given.market.auctions.has_cleared(Auction.of(bid), bid.round):
            continue
        if bid.side == "offer":
            yield bidding.tcc_offer(Fraction(bid.mw), Fraction(bid.price))
        elif bid.side == "bid" or rule.nominations_count:
            yield bidding.tcc_bid(Fraction(bid.mw), Fraction(bid.price), bid.months, rule)


def _spot(position: IcapPositionSet, given: Inputs, section: str) -> Figure:
    rule, month = given.edition.bidding, position.month
    auction = given.market.filings.one(IcapSpotAuctionScheduled, month)
    if not auction:
        gap = unpriced(f"the day of the ICAP spot auction for {month}")
        return Figure.of([Term(section, 0, [gap])]) if given.month < parse_month(month) else NOTHING
    if not auction.day - timedelta(days=rule.spot_days_before) <= given.today <= auction.day:
        return NOTHING
    if rule.spot_formula:
        figure = Figure.of(_spot_terms(position, auction, given, section))
        return figure._replace(amount_cents=max(figure.amount_cents, 0))
    if position.maximum_amount is None:
        return Figure.of([Term(section, 0, [unpriced(f"the ICAP spot maximum_amount for {month}")])])
    return Figure.of([Term(section, in_cents(Fraction(position.maximum_amount)))])


def _spot_terms(
    position: IcapPositionSet, auction: IcapSpotAuctionScheduled, given: Inputs, section: str
) -> Iterator[Term]:
    rule, month, held = given.edition.bidding, position.month, position.locations
    if position.maximum_amount and not held:
        yield Term(section, 0, [unpriced(f"the ICAP position by location for {month}")])
    prices = given.market.filings.series(IcapPricesPosted, month)
    deficiency = bidding.net_of_nested({place: Fraction(each.deficiency_mw) for place, each in held.items()})
    rqt = bidding.net_of_nested({place: Fraction(each.share_mw) for place, each in held.items()})
    for place, each in held.items():
        zdomw = Fraction(each.zero_offered_mw if rule.zero_dollar_offers_count else 0)
        if not (deficiency[place] or rqt[place] or zdomw):
            continue
        curve = auction.curves.get(place)
        if not curve:
            yield Term(section, 0, [unpriced(f"the {place} ICAP demand curve for {month}")])
            continue
        mcps = {other: Fraction(prices.get(other, 0)) for other in bidding.priced_by(place)}
        gaps = [unpriced(f"the {other} ICAP price for {month}") for other in mcps if other not in prices]
        icpm = bidding.spot_price(Fraction(curve.reference_point), mcps, rule)
        zcp = Fraction(curve.zero_crossing_point)
        yield Term(section, bidding.spot_amount(icpm, deficiency[place], zdomw, zcp, rqt[place]), gaps)
