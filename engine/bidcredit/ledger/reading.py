"""Bytes to what the ledger takes.

Nearly all events are positions', and a model of one costs more to build than to price. So those that are
plainly right are read here, by the models' own readers of values. All else goes to the models, which alone
reject. A test holds the two ways to the same result.
"""

from typing import Any, Final, get_args

from bidcredit.events.decode import decode_object
from bidcredit.events.lifecycle import VIRTUAL_KINDS, Kind, PositionEvent
from bidcredit.events.parse import validate_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import (
    DOLLARS,
    FORMAT,
    MAX_BLOCKS,
    MAX_ID_LENGTH,
    MAX_REVISION,
    QUANTITY,
    UNIT_PRICE,
    Number,
    check_meta,
    read_hour_text,
    read_time,
)
from bidcredit.ledger.news import Input, News, news_of
from bidcredit.tariff.curves import Block
from bidcredit.tariff.exports import INTERVALS_PER_HOUR
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Price

# Looking a kind up gives every position the same string, which saves memory.
_KINDS: Final[dict[str, Kind]] = {kind: kind for kind in get_args(Kind)}
_POSITION_TYPES: Final = frozenset(
    ("bid_submitted", "bid_withdrawn", "dam_posted", "ham_closed", "rt_completed", "settled")
)


class _NotPlain(Exception):
    pass


def read_input(raw: bytes, rules: Rules) -> Input:
    fields = decode_object(raw)
    news = plain_news(fields, rules)
    if news is not None:
        return news
    event = validate_event(fields, rules)
    return news_of(event) if isinstance(event, PositionEvent) else event


def plain_news(fields: dict[str, Any], rules: Rules) -> News | None:
    name = fields.get("type")
    if not isinstance(name, str) or name not in _POSITION_TYPES:
        return None
    unread = fields.copy()
    del unread["type"]
    try:
        news = _with_fact(_head(name, unread), unread, rules)
    except (_NotPlain, Refusal):
        return None
    return None if unread else news


def _head(name: str, unread: dict[str, Any]) -> News:
    revision, format, meta = unread.pop("revision", 0), unread.pop("format", FORMAT), unread.pop("meta", None)
    _require(type(revision) is int and 0 <= revision <= MAX_REVISION)
    _require(type(format) is int and format == FORMAT)
    _require(meta is None or isinstance(meta, dict))
    return News(
        name,
        _text(unread.pop("customer", None)),
        _text(unread.pop("bid_id", None)),
        read_hour_text(_text(unread.pop("hour", None))),
        read_time(unread.pop("at", None)),
        revision,
        None if meta is None else check_meta(meta),
    )


def _with_fact(news: News, unread: dict[str, Any], rules: Rules) -> News:
    if news.type == "dam_posted":
        return news.posted(QUANTITY.units(unread.pop("scheduled_mwh", None)), _lbmps(unread))
    if news.type == "rt_completed":
        return news.completed(QUANTITY.units(unread.pop("actual_mwh", None)), _lbmps(unread))
    if news.type == "settled":
        return news.settled(DOLLARS.units(unread.pop("amount", None)))
    if news.type == "ham_closed":
        return news.ham_closed(_intervals(unread.pop("rtc_prices", None), UNIT_PRICE))
    market = unread.pop("market", None)
    _require(market == "dam" or market == "ham")
    if news.type == "bid_withdrawn":
        return news.withdrawn(market)

    kind = _KINDS.get(_text(unread.pop("kind", None)))
    if kind is None:
        raise _NotPlain
    is_virtual = kind in VIRTUAL_KINDS
    _require(market == "dam" or not is_virtual)
    names = ["poi", "pow"] if kind == "wheel" else ["location"]
    places = tuple([_place(unread.pop(name, None), is_virtual, rules) for name in names])
    cts, interval_mw = unread.pop("cts", False), None
    if cts is not False:
        _require(cts is True and kind == "export" and market == "ham")
        if "interval_mw" in unread:
            interval_mw = _intervals(unread.pop("interval_mw"), QUANTITY)
    return news.submitted(market, kind, places, _blocks(unread.pop("blocks", None)), cts, interval_mw)


def _require(is_plain: bool) -> None:
    if not is_plain:
        raise _NotPlain


def _text(value: object) -> str:
    if isinstance(value, str) and 0 < len(value) <= MAX_ID_LENGTH:
        return value
    raise _NotPlain


def _place(value: object, is_zone: bool, rules: Rules) -> str:
    location = rules.locations.find(str(value) if type(value) is int else _text(value))
    if location is None or bool(location.zone) != is_zone:
        raise _NotPlain
    return location.name


def _blocks(value: object) -> list[Block]:
    if not isinstance(value, list) or not 0 < len(value) <= MAX_BLOCKS:
        raise _NotPlain
    blocks = []
    for block in value:
        if not isinstance(block, dict) or len(block) != 2:
            raise _NotPlain
        blocks.append((UNIT_PRICE.units(block.get("price")), QUANTITY.units(block.get("mwh"))))
    return blocks


def _lbmps(unread: dict[str, Any]) -> tuple[Price, ...]:
    if "lbmp" in unread:
        return (UNIT_PRICE.units(unread.pop("lbmp")),)
    return UNIT_PRICE.units(unread.pop("lbmp_poi", None)), UNIT_PRICE.units(unread.pop("lbmp_pow", None))


def _intervals(value: object, number: Number) -> tuple[int, ...]:
    if not isinstance(value, list) or len(value) != INTERVALS_PER_HOUR:
        raise _NotPlain
    return tuple([number.units(each) for each in value])
