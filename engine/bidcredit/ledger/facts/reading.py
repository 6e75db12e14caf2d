"""Bytes to what the ledger takes.

Nearly all events are positions', and a model of one costs more to build than to price. So those that are
plainly right are read here, by the models' own readers of values. All else goes to the models, which alone
reject. A test holds the two ways to the same result.
"""

from typing import Any, Final

from bidcredit.events import shapes
from bidcredit.events.decode import decode_object
from bidcredit.events.lifecycle import VIRTUAL_KINDS, PositionEvent
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import (
    DOLLARS,
    MAX_EVENT_BYTES,
    QUANTITY,
    UNIT_PRICE,
    Number,
    check_meta,
    read_hour_text,
    read_time,
)
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate, position_update_of
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Price

_decode: Final = shapes.decode_shape
_TYPES: Final[dict[type, str]] = {shape: str(shape.__struct_config__.tag) for shape in shapes.SHAPES}


class _NotPlain(Exception):
    pass


def read_input(raw: bytes, rules: Rules) -> LedgerEvent:
    update = read_quickly(raw, rules)
    if update is not None:
        return update
    event = parse_event(raw, rules)
    return position_update_of(event) if isinstance(event, PositionEvent) else event


def read_quickly(raw: bytes, rules: Rules) -> PositionUpdate | None:
    if len(raw) > MAX_EVENT_BYTES:
        return None
    try:
        shape = _decode(raw)
    except (ValueError, ArithmeticError, RecursionError):
        return None
    try:
        return _update(shape, raw, rules)
    except (_NotPlain, Refusal):
        return None


def _update(shape: Any, raw: bytes, rules: Rules) -> PositionUpdate:
    revision, meta = shape.revision, shape.meta
    update = PositionUpdate(
        _TYPES[type(shape)],
        shape.customer,
        shape.bid_id,
        read_hour_text(shape.hour),
        read_time(shape.at),
        revision,
        None if meta is None else check_meta(meta),
    )
    # msgspec keeps the last of two equal keys, and then the text has more commas than the values need.
    if raw.count(b",") != 4 + (revision != 0) + _add_fact(update, shape, rules):
        decode_object(raw)
    return update


def _add_fact(update: PositionUpdate, shape: Any, rules: Rules) -> int:
    """Returns how many values the fact was made from."""
    if update.type == "bid_submitted":
        return _add_bid(update, shape, rules)
    if update.type == "settled":
        update.settled(DOLLARS.units(shape.amount))
        return 1
    if update.type == "bid_withdrawn":
        update.withdrawn(shape.market)
        return 1
    if update.type == "ham_closed":
        prices = _each(shape.rtc_prices, UNIT_PRICE)
        update.ham_closed(prices)
        return len(prices)
    lbmps = _lbmps(shape)
    if update.type == "dam_posted":
        update.posted(QUANTITY.units(shape.scheduled_mwh), lbmps)
    else:
        update.completed(QUANTITY.units(shape.actual_mwh), lbmps)
    return 1 + len(lbmps)


def _add_bid(update: PositionUpdate, bid: shapes.BidSubmitted, rules: Rules) -> int:
    market, kind, cts, intervals = bid.market, bid.kind, bid.cts, bid.interval_mw
    is_virtual = kind in VIRTUAL_KINDS
    _require(market == "dam" or not is_virtual)
    _require(kind == "export" and market == "ham" if cts else intervals is None)
    places: tuple[str, ...]
    if kind == "wheel":
        _require(bid.location is None)
        places = _place(bid.poi, False, rules), _place(bid.pow, False, rules)
    else:
        _require(bid.poi is None and bid.pow is None)
        places = (_place(bid.location, is_virtual, rules),)
    blocks = [(UNIT_PRICE.units(block.price), QUANTITY.units(block.mwh)) for block in bid.blocks]
    update.submitted(market, kind, places, blocks, cts, _each(intervals, QUANTITY) if intervals else None)
    return 2 + len(places) + 2 * len(blocks) + cts + (len(intervals) if intervals else 0)


def _require(is_plain: bool) -> None:
    if not is_plain:
        raise _NotPlain


def _place(alias: str | int | None, is_zone: bool, rules: Rules) -> str:
    location = None if alias is None else rules.locations.find(str(alias))
    if location is None or bool(location.zone) != is_zone:
        raise _NotPlain
    return location.name


def _lbmps(shape: shapes.Priced) -> tuple[Price, ...]:
    lbmp, poi, pow = shape.lbmp, shape.lbmp_poi, shape.lbmp_pow
    if lbmp is None:
        return UNIT_PRICE.units(poi), UNIT_PRICE.units(pow)
    _require(poi is None and pow is None)
    return (UNIT_PRICE.units(lbmp),)


def _each(values: list[Any], number: Number) -> tuple[int, ...]:
    return tuple([number.units(each) for each in values])
