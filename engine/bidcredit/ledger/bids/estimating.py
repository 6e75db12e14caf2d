"""Gives a position the facts that nobody has reported, from its hour's prices."""

from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import ESTIMATED, HourPrices, PostedPrice, Schedule, Settlement
from bidcredit.ledger.market.hours import market_hour
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.estimates import amount_owed, cleared
from bidcredit.tariff.units import Mwh, Price


def estimate(position: Position, prices: HourPrices | None, now: Instant) -> None:
    """Works its estimates out afresh. A reported settlement ends a position, and leaves none to make."""
    position.drop_estimates()
    if position.kind is None or position.settlement:
        return
    if prices:
        _schedule(position, prices)
        _flow(position, prices)
    settle_if_due(position, now)


def settle_if_due(position: Position, now: Instant) -> None:
    """It needs no prices but those in the position's own facts."""
    posted, completed = position.dam_schedule(), position.completed()
    if completed is None or position.is_closed():
        return
    if _is_virtual(position):
        if posted:
            _settle(position, posted, 0, completed.lbmps)
    elif now >= market_hour(position.hour).settles_at:
        _settle(position, posted, completed.mwh, completed.lbmps)


def _schedule(position: Position, prices: HourPrices) -> None:
    bid, lbmps = position.pending_bid(), _at(prices.dam, position.places)
    if bid and lbmps:
        mwh = cleared(bid.blocks, _net(lbmps), sells=_sells(position))
        position.posting, position.estimated = Schedule(ESTIMATED, 0, mwh, lbmps), True


def _flow(position: Position, prices: HourPrices) -> None:
    posted, lbmps = position.dam_schedule(), _at(prices.rt, position.places)
    if not (posted and lbmps) or position.completion or position.live_ham_bid() or position.is_closed():
        return
    if _is_virtual(position):
        _settle(position, posted, 0, lbmps)
    else:
        position.completion, position.estimated = Schedule(ESTIMATED, 0, posted.mwh, lbmps), True


def _settle(position: Position, posted: Schedule | None, actual: Mwh, rt_lbmps: tuple[Price, ...]) -> None:
    scheduled, dam_lbmp = (posted.mwh, _net(posted.lbmps)) if posted else (0, 0)
    amount = amount_owed(scheduled, actual, dam_lbmp, _net(rt_lbmps), sells=_sells(position))
    position.settlement, position.estimated = Settlement(ESTIMATED, 0, amount), True


def _at(prices: dict[str, PostedPrice], places: tuple[str, ...]) -> tuple[Price, ...]:
    """Empty unless every place has one."""
    found = [prices[place].price for place in places if place in prices]
    return tuple(found) if len(found) == len(places) else ()


def _net(lbmps: tuple[Price, ...]) -> Price:
    """A wheel's is its POW's less its POI's."""
    return lbmps[0] if len(lbmps) == 1 else lbmps[1] - lbmps[0]


def _sells(position: Position) -> bool:
    return position.kind in ("import", "virtual_supply")


def _is_virtual(position: Position) -> bool:
    return position.kind in ("virtual_load", "virtual_supply")
