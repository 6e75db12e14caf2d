"""Which of the tariff's formulas apply to the positions in a slot, given their phases."""

from collections.abc import Callable, Sequence
from typing import Any

from mypy_extensions import mypyc_attr

from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.market.hours import MarketHour
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.ledger.totals.terms import AppliedFormula, Rate, Term
from bidcredit.tariff import exports, imports, virtuals, wheels
from bidcredit.tariff.curves import Block, total_mwh
from bidcredit.tariff.groups import ChartName
from bidcredit.tariff.units import Cents, Mwh


@mypyc_attr(acyclic=True, free_list_len=1)
class PricingContext:
    """Everything beside its own facts that a slot's terms depend on."""

    __slots__ = ("hour", "market", "pending_bids_count")

    def __init__(self, market: MarketData, hour: MarketHour, pending_bids_count: bool) -> None:
        self.market = market
        self.hour = hour
        self.pending_bids_count = pending_bids_count
        """False until the three-day rule reaches the slot's market day."""

    def rate(self, chart: ChartName, place: str) -> Rate:
        return self.market.rate(chart, self.hour, place)


def import_terms(positions: list[Position], given: PricingContext) -> list[Term]:
    terms: list[Term] = []
    for position in positions:
        if position.settlement:
            continue
        ipd = given.rate("ipd", position.places[0])
        posted, completed, own = position.dam_schedule(), position.completed(), [position]
        if posted and completed:
            arguments = posted.mwh, completed.mwh, posted.lbmps[0], completed.lbmps[0]
            terms.append(_term("26.4.2.2.1(3)", imports.import_completed, arguments, own))
        elif posted:
            rates = _used(ipd, posted.mwh)
            terms.append(_term("26.4.2.2.1(2)", imports.import_posted, (posted.mwh, ipd.price), own, rates))
        elif given.pending_bids_count and (bid := position.pending_bid()):
            mwh = total_mwh(bid.blocks)
            terms.append(
                _term("26.4.2.2.1(1)", imports.import_pending, (mwh, ipd.price), own, _used(ipd, mwh))
            )
    return terms


def export_terms(positions: list[Position], given: PricingContext) -> list[Term]:
    terms: list[Term] = []
    epd = given.rate("epd", positions[0].places[0])
    scheduled_here = sum([posted.mwh for position in positions if (posted := position.dam_schedule())])
    dam, ham = _Pool(), _Pool()
    for position in positions:
        if position.settlement:
            continue
        if term := own_export_term(position, epd):
            terms.append(term)
            if position.completed():
                continue
        elif dam_bid := position.pending_bid():
            dam.add(position, dam_bid.blocks)
        if ham_bid := position.live_ham_bid():
            if not ham_bid.cts_mw:
                ham.add(position, ham_bid.blocks)
            elif position.ham_close:
                cts = ham_bid.cts_mw, position.ham_close.rtc_prices, scheduled_here
                terms.append(_term("26.4.2.2.2(3)ii", exports.export_cts, cts, [position]))
    if given.pending_bids_count and (dam.blocks or ham.blocks):
        terms += pooled_export_terms(
            dam.blocks, ham.blocks, scheduled_here, epd, dam.positions, ham.positions
        )
    return terms


def own_export_term(position: Position, epd: Rate) -> Term | None:
    """For an unsettled position, the one that owes nothing to the rest of its pool."""
    posted, completed = position.dam_schedule(), position.completed()
    if not (posted or completed):
        return None
    scheduled = posted.mwh if posted else 0
    day_ahead = (scheduled, epd.price, posted.lbmps[0] if posted else 0)
    if completed:
        arguments = exports.export_posted(*day_ahead), scheduled, completed.mwh, completed.lbmps[0]
        return _term("26.4.2.2.2(4)", exports.export_completed, arguments, [position], _used(epd, scheduled))
    return _term("26.4.2.2.2(2)", exports.export_posted, day_ahead, [position], _used(epd, scheduled))


def pooled_export_terms(
    dam: list[Block],
    ham: list[Block],
    scheduled: Mwh,
    epd: Rate,
    in_dam: list[Position],
    in_ham: list[Position],
) -> list[Term]:
    terms: list[Term] = []
    if dam:
        rates = _used(epd, total_mwh(dam))
        terms.append(_term("26.4.2.2.2(1)", exports.export_pending, (dam, epd.price), in_dam, rates))
    if ham:
        terms.append(_term("26.4.2.2.2(3)i", exports.export_ham, (ham, scheduled), in_ham))
    return terms


def wheel_terms(positions: list[Position], given: PricingContext) -> list[Term]:
    terms: list[Term] = []
    for position in positions:
        if position.settlement:
            continue
        posted, pending, own = position.dam_schedule(), position.pending_bid(), [position]
        day_ahead = (posted.mwh, *posted.lbmps) if posted else (0, 0, 0)
        if completed := position.completed():
            arguments = wheels.wheel_posted(*day_ahead), day_ahead[0], completed.mwh, *completed.lbmps
            terms.append(_term("26.4.2.2.3(4)", wheels.wheel_completed, arguments, own))
            continue
        if posted:
            terms.append(_term("26.4.2.2.3(2)", wheels.wheel_posted, day_ahead, own))
        elif pending and given.pending_bids_count:
            terms.append(_term("26.4.2.2.3(1)", wheels.wheel_pending, (pending.blocks,), own))
        if given.pending_bids_count and (ham_bid := position.live_ham_bid()):
            dam_bid = position.dam_bid if posted else pending
            dam_mwh = total_mwh(dam_bid.blocks) if dam_bid else 0
            terms.append(_term("26.4.2.2.3(3)", wheels.wheel_ham, (ham_bid.blocks, dam_mwh), own))
    return terms


def virtual_terms(positions: list[Position], given: PricingContext) -> list[Term]:
    bid, accepted = [0, 0], [0, 0]  # Supply, load.
    pending_ones, posted_ones = [], []
    for position in positions:
        if position.settlement:
            continue
        side = position.kind == "virtual_load"
        if posted := position.dam_schedule():
            accepted[side] += posted.mwh
            posted_ones.append(position)
        elif pending := position.pending_bid():
            bid[side] += total_mwh(pending.blocks)
            pending_ones.append(position)
    return pooled_virtual_terms(positions[0].places[0], bid, accepted, pending_ones, posted_ones, given)


def pooled_virtual_terms(
    zone: str,
    bid: list[Mwh],
    accepted: list[Mwh],
    pending_ones: list[Position],
    posted_ones: list[Position],
    given: PricingContext,
) -> list[Term]:
    """The positions are only for `explain` to name."""
    terms: list[Term] = []
    vsg, vlg = given.rate("vsg", zone), given.rate("vlg", zone)
    section = given.market.rules.edition.virtual.section
    if pending_ones or bid[0] or bid[1]:
        rates = _used(vsg, bid[0]) + _used(vlg, bid[1])
        terms.append(
            _term(section, virtuals.virtual_pending, (*bid, vsg.price, vlg.price), pending_ones, rates)
        )
    if posted_ones or accepted[0] or accepted[1]:
        rates = _used(vsg, accepted[0] - accepted[1]) + _used(vlg, accepted[1] - accepted[0])
        terms.append(
            _term(section, virtuals.virtual_posted, (*accepted, vsg.price, vlg.price), posted_ones, rates)
        )
    return terms


@mypyc_attr(acyclic=True, free_list_len=1)
class _Pool:
    """Bids that form one curve."""

    __slots__ = ("blocks", "positions")

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.positions: list[Position] = []

    def add(self, position: Position, blocks: Sequence[Block]) -> None:
        self.blocks += blocks
        self.positions.append(position)


def _term(
    section: str,
    formula: Callable[..., Cents],
    arguments: tuple[Any, ...],
    positions: list[Position],
    rates: list[Rate] | None = None,
) -> Term:
    used = rates or []
    gaps = [gap for rate in used for gap in rate.gaps]
    return Term(section, formula(*arguments), gaps, "", AppliedFormula(formula, arguments, positions, used))


def _used(rate: Rate, mwh: Mwh) -> list[Rate]:
    """A rate is not missed where it multiplies nothing."""
    return [rate] if mwh > 0 else []
