"""Gives a `PositionUpdate` its fact, from an event's shape or from its model.

scripts/generate.py writes this file from the models: do not edit it.
"""

from typing import Any

from msgspec.structs import replace

from bidcredit.events.bid_checks import check_market, check_places, check_prices
from bidcredit.events.places import read_location, read_proxy_bus
from bidcredit.events.values import DOLLARS, QUANTITY, UNIT_PRICE
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import scaled


def add_fact_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    """Returns how many JSON values the fact was made from."""
    if update.type == "bid_submitted":
        return _bid_submitted_from_shape(update, shape, rules)
    if update.type == "bid_withdrawn":
        return _bid_withdrawn_from_shape(update, shape, rules)
    if update.type == "dam_posted":
        return _dam_posted_from_shape(update, shape, rules)
    if update.type == "ham_closed":
        return _ham_closed_from_shape(update, shape, rules)
    if update.type == "rt_completed":
        return _rt_completed_from_shape(update, shape, rules)
    if update.type == "settled":
        return _settled_from_shape(update, shape, rules)
    raise TypeError(f"{update.type} has no reader. Run scripts/generate.py.")


def add_fact_from_model(update: PositionUpdate, event: Any) -> None:
    if update.type == "bid_submitted":
        return _bid_submitted_from_model(update, event)
    if update.type == "bid_withdrawn":
        return _bid_withdrawn_from_model(update, event)
    if update.type == "dam_posted":
        return _dam_posted_from_model(update, event)
    if update.type == "ham_closed":
        return _ham_closed_from_model(update, event)
    if update.type == "rt_completed":
        return _rt_completed_from_model(update, event)
    if update.type == "settled":
        return _settled_from_model(update, event)
    raise TypeError(f"{update.type} has no reader. Run scripts/generate.py.")


def _bid_submitted_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    values = 0
    market_ = shape.market
    values += 1
    kind_ = shape.kind
    values += 1
    location_ = shape.location
    if location_ is not None:
        values += 1
        location_ = read_location(location_, rules)
    poi_ = shape.poi
    if poi_ is not None:
        values += 1
        poi_ = read_proxy_bus(poi_, rules)
    pow_ = shape.pow
    if pow_ is not None:
        values += 1
        pow_ = read_proxy_bus(pow_, rules)
    blocks_ = shape.blocks
    values += 2 * len(blocks_)
    blocks_ = [(QUANTITY.units(each.mwh), UNIT_PRICE.units(each.price)) for each in blocks_]
    cts_ = shape.cts
    if cts_ is not False:
        values += 1
    interval_mw_ = shape.interval_mw
    if interval_mw_ is not None:
        values += len(interval_mw_)
        interval_mw_ = [QUANTITY.units(each) for each in interval_mw_]
    sub_account_ = shape.sub_account
    if sub_account_ is not None:
        values += 1
    check_places(kind_, location_, poi_ is not None, pow_ is not None)
    check_market(kind_, market_, cts_, interval_mw_ is not None)
    update.bid_submitted(market_, kind_, location_, poi_, pow_, blocks_, cts_, interval_mw_)
    if sub_account_ is not None:
        update.fact = replace(update.fact, sub_account=sub_account_)
    return values


def _bid_submitted_from_model(update: PositionUpdate, event: Any) -> None:
    update.bid_submitted(
        event.market,
        event.kind,
        event.location,
        event.poi,
        event.pow,
        [(scaled(each.mwh, QUANTITY.places), scaled(each.price, UNIT_PRICE.places)) for each in event.blocks],
        event.cts,
        None if event.interval_mw is None else [scaled(each, QUANTITY.places) for each in event.interval_mw],
    )
    if event.sub_account is not None:
        update.fact = replace(update.fact, sub_account=event.sub_account)


def _bid_withdrawn_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    values = 0
    market_ = shape.market
    values += 1
    update.bid_withdrawn(market_)
    return values


def _bid_withdrawn_from_model(update: PositionUpdate, event: Any) -> None:
    update.bid_withdrawn(event.market)


def _dam_posted_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    values = 0
    lbmp_ = shape.lbmp
    if lbmp_ is not None:
        values += 1
        lbmp_ = UNIT_PRICE.units(lbmp_)
    lbmp_poi_ = shape.lbmp_poi
    if lbmp_poi_ is not None:
        values += 1
        lbmp_poi_ = UNIT_PRICE.units(lbmp_poi_)
    lbmp_pow_ = shape.lbmp_pow
    if lbmp_pow_ is not None:
        values += 1
        lbmp_pow_ = UNIT_PRICE.units(lbmp_pow_)
    scheduled_mwh_ = shape.scheduled_mwh
    values += 1
    scheduled_mwh_ = QUANTITY.units(scheduled_mwh_)
    check_prices(lbmp_ is not None, lbmp_poi_ is not None, lbmp_pow_ is not None)
    update.dam_posted(scheduled_mwh_, lbmp_, lbmp_poi_, lbmp_pow_)
    return values


def _dam_posted_from_model(update: PositionUpdate, event: Any) -> None:
    update.dam_posted(
        scaled(event.scheduled_mwh, QUANTITY.places),
        None if event.lbmp is None else scaled(event.lbmp, UNIT_PRICE.places),
        None if event.lbmp_poi is None else scaled(event.lbmp_poi, UNIT_PRICE.places),
        None if event.lbmp_pow is None else scaled(event.lbmp_pow, UNIT_PRICE.places),
    )


def _ham_closed_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    values = 0
    rtc_prices_ = shape.rtc_prices
    values += len(rtc_prices_)
    rtc_prices_ = [UNIT_PRICE.units(each) for each in rtc_prices_]
    update.ham_closed(rtc_prices_)
    return values


def _ham_closed_from_model(update: PositionUpdate, event: Any) -> None:
    update.ham_closed([scaled(each, UNIT_PRICE.places) for each in event.rtc_prices])


def _rt_completed_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    values = 0
    lbmp_ = shape.lbmp
    if lbmp_ is not None:
        values += 1
        lbmp_ = UNIT_PRICE.units(lbmp_)
    lbmp_poi_ = shape.lbmp_poi
    if lbmp_poi_ is not None:
        values += 1
        lbmp_poi_ = UNIT_PRICE.units(lbmp_poi_)
    lbmp_pow_ = shape.lbmp_pow
    if lbmp_pow_ is not None:
        values += 1
        lbmp_pow_ = UNIT_PRICE.units(lbmp_pow_)
    actual_mwh_ = shape.actual_mwh
    values += 1
    actual_mwh_ = QUANTITY.units(actual_mwh_)
    check_prices(lbmp_ is not None, lbmp_poi_ is not None, lbmp_pow_ is not None)
    update.rt_completed(actual_mwh_, lbmp_, lbmp_poi_, lbmp_pow_)
    return values


def _rt_completed_from_model(update: PositionUpdate, event: Any) -> None:
    update.rt_completed(
        scaled(event.actual_mwh, QUANTITY.places),
        None if event.lbmp is None else scaled(event.lbmp, UNIT_PRICE.places),
        None if event.lbmp_poi is None else scaled(event.lbmp_poi, UNIT_PRICE.places),
        None if event.lbmp_pow is None else scaled(event.lbmp_pow, UNIT_PRICE.places),
    )


def _settled_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    values = 0
    amount_ = shape.amount
    values += 1
    amount_ = DOLLARS.units(amount_)
    update.settled(amount_)
    return values


def _settled_from_model(update: PositionUpdate, event: Any) -> None:
    update.settled(scaled(event.amount, DOLLARS.places))
