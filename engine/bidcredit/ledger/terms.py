"""Which of the tariff's formulas apply to the positions in a slot, given their phases."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bidcredit.ledger.figures import Gap, Term
from bidcredit.ledger.market import Market, Rate
from bidcredit.ledger.position import Position
from bidcredit.tariff import exports, imports, virtuals, wheels
from bidcredit.tariff.calendar import Month
from bidcredit.tariff.curves import Block, total_mwh
from bidcredit.tariff.groups import HourKind
from bidcredit.tariff.units import Mwh


class Conditions(NamedTuple):
    """Everything beside its own facts that a slot's terms depend on."""

    market: Market
    month: Month
    hour: HourKind
    pending_bids_count: bool
    """False until the three-day rule reaches the slot's market day."""


def import_terms(positions: Sequence[Position], given: Conditions) -> Iterator[Term]:
    for position in positions:
        if position.settlement:
            continue
        ipd = given.market.rate(given.month, given.market.rules.ipd.group(given.hour), position.places[0])
        posted, completed = position.posted(), position.completed()
        if posted and completed:
            amount = imports.import_completed(posted.mwh, completed.mwh, posted.lbmps[0], completed.lbmps[0])
            yield Term("26.4.2.2.1(3)", amount)
        elif posted:
            yield Term("26.4.2.2.1(2)", imports.import_posted(posted.mwh, ipd.price), _used(ipd, posted.mwh))
        elif given.pending_bids_count and (bid := position.pending_bid()):
            mwh = total_mwh(bid.blocks)
            yield Term("26.4.2.2.1(1)", imports.import_pending(mwh, ipd.price), _used(ipd, mwh))


def export_terms(positions: Sequence[Position], given: Conditions) -> Iterator[Term]:
    epd = given.market.rate(given.month, given.market.rules.epd.group(given.hour), positions[0].places[0])
    scheduled_here = sum([posted.mwh for position in positions if (posted := position.posted())])
    dam_curve: list[Block] = []
    ham_curve: list[Block] = []
    for position in positions:
        if position.settlement:
            continue
        posted = position.posted()
        scheduled = posted.mwh if posted else 0
        day_ahead = exports.export_posted(scheduled, epd.price, posted.lbmps[0]) if posted else 0
        if completed := position.completed():
            amount = exports.export_completed(day_ahead, scheduled, completed.mwh, completed.lbmps[0])
            yield Term("26.4.2.2.2(4)", amount, _used(epd, scheduled))
            continue
        if posted:
            yield Term("26.4.2.2.2(2)", day_ahead, _used(epd, scheduled))
        elif dam_bid := position.pending_bid():
            dam_curve += dam_bid.blocks
        if ham_bid := position.live_ham_bid():
            if not ham_bid.cts_mw:
                ham_curve += ham_bid.blocks
            elif position.ham_close:
                amount = exports.export_cts(ham_bid.cts_mw, position.ham_close.rtc_prices, scheduled_here)
                yield Term("26.4.2.2.2(3)ii", amount)
    if dam_curve and given.pending_bids_count:
        amount = exports.export_pending(dam_curve, epd.price)
        yield Term("26.4.2.2.2(1)", amount, _used(epd, total_mwh(dam_curve)))
    if ham_curve and given.pending_bids_count:
        yield Term("26.4.2.2.2(3)i", exports.export_ham(ham_curve, scheduled_here))


def wheel_terms(positions: Sequence[Position], given: Conditions) -> Iterator[Term]:
    for position in positions:
        if position.settlement:
            continue
        posted, pending = position.posted(), position.pending_bid()
        scheduled = posted.mwh if posted else 0
        day_ahead = wheels.wheel_posted(scheduled, *posted.lbmps) if posted else 0
        if completed := position.completed():
            amount = wheels.wheel_completed(day_ahead, scheduled, completed.mwh, *completed.lbmps)
            yield Term("26.4.2.2.3(4)", amount)
            continue
        if posted:
            yield Term("26.4.2.2.3(2)", day_ahead)
        elif pending and given.pending_bids_count:
            yield Term("26.4.2.2.3(1)", wheels.wheel_pending(pending.blocks))
        if given.pending_bids_count and (ham_bid := position.live_ham_bid()):
            dam_bid = position.dam_bid if posted else pending
            dam_mwh = total_mwh(dam_bid.blocks) if dam_bid else 0
            yield Term("26.4.2.2.3(3)", wheels.wheel_ham(ham_bid.blocks, dam_mwh))


def virtual_terms(positions: Sequence[Position], given: Conditions) -> Iterator[Term]:
    bid = [0, 0]  # Supply, load.
    accepted = [0, 0]
    for position in positions:
        if position.settlement:
            continue
        side = position.kind == "virtual_load"
        if posted := position.posted():
            accepted[side] += posted.mwh
        elif pending := position.pending_bid():
            bid[side] += total_mwh(pending.blocks)
    zone, rules = positions[0].places[0], given.market.rules
    for supply, load in (bid, virtuals.net_position(*accepted)):
        if supply or load:
            vsg = given.market.rate(given.month, rules.vsg.group(given.hour, zone))
            vlg = given.market.rate(given.month, rules.vlg.group(given.hour, zone))
            amount = virtuals.virtual_requirement(supply, load, vsg.price, vlg.price)
            yield Term(rules.edition.virtual.section, amount, _used(vsg, supply) + _used(vlg, load))


def _used(rate: Rate, mwh: Mwh) -> tuple[Gap, ...]:
    """A rate is not missed where it multiplies nothing."""
    return rate.gaps if mwh else ()
