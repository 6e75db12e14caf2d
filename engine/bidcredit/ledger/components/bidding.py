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
from bidcredit.ledger.components.tcc_bids import tcc_bidding
from bidcredit.ledger.totals.notation import greatest, mw, plain, usd
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term, unpriced
from bidcredit.tariff import bidding
from bidcredit.tariff.calendar import parse_month
from bidcredit.tariff.edition import Bidding
from bidcredit.tariff.units import Cents, in_cents

_PURPOSES = {
    "tcc": ("i", "TCC authorization"),
    "eta_conversion": ("ii", "ETA conversion"),
    "icap": ("iii", "ICAP authorization"),
}


def bidding_subtotal(given: ComponentInputs) -> Subtotal:
    section, authorized = given.edition.bidding.section, defaultdict[str, dict[str, Term]](dict)
    for each in sorted(given.own.all(BiddingAuthorizationSet), key=lambda each: each.auction_id):
        if given.today <= each.last_day:
            paragraph, name = _PURPOSES[each.purpose]
            subject = f"{name} for {each.auction_id}, through {each.last_day}"
            authorized[each.purpose][each.auction_id] = Term(
                f"{section}({paragraph})", in_cents(Fraction(each.amount)), (), subject, usd(each.amount)
            )
    requested = {auction_id: term.amount_cents for auction_id, term in authorized["tcc"].items()}
    others = Subtotal.of([*authorized["eta_conversion"].values(), *authorized["icap"].values()])
    positions = sorted(given.own.all(IcapPositionSet), key=lambda position: position.month)
    spot = [_spot(position, given, f"{section}(iv)") for position in positions]
    return Subtotal.sum([tcc_bidding(given, requested, f"{section}(i)"), others, *spot])


def part_for_tccs(requirement: Subtotal, rule: Bidding) -> Cents:
    """Paragraphs (i) and (ii). The rest is for ICAP."""
    sections = f"{rule.section}(i)", f"{rule.section}(ii)"
    return sum(term.amount_cents for term in requirement.terms if term.section in sections)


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
