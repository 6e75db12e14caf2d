"""Bytes to what the ledger takes.

Nearly all events are positions', and a model of one costs more to build than to price. So those that are
plainly right are read by code that is generated from the models. All else goes to the models, which alone
reject.
"""

from typing import Any, Final

from bidcredit.events.decode import decode_object
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import MAX_EVENT_BYTES, check_meta, read_hour_text, read_time
from bidcredit.ledger.facts import shapes
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.readers import add_fact_from_model, add_fact_from_shape
from bidcredit.tariff.calendar import instant
from bidcredit.tariff.rules import Rules

_decode: Final = shapes.decode_shape
_TYPES: Final[dict[type, str]] = {shape: str(shape.__struct_config__.tag) for shape in shapes.SHAPES}
_COMMAS_IN_EVERY_EVENT: Final = 4
"""Between type, at, customer, bid_id and hour."""


def read_event(raw: bytes, rules: Rules) -> LedgerEvent:
    update = read_quickly(raw, rules)
    if update is not None:
        return update
    event = parse_event(raw, rules)
    return position_update_of(event) if isinstance(event, PositionEvent) else event


def position_update_of(event: PositionEvent) -> PositionUpdate:
    hour = event.hour, instant(event.hour)
    update = PositionUpdate(
        event.type, event.customer, event.bid_id, hour, event.at, event.revision, event.meta
    )
    add_fact_from_model(update, event)
    return update


def read_quickly(raw: bytes, rules: Rules) -> PositionUpdate | None:
    if len(raw) > MAX_EVENT_BYTES:
        return None
    try:
        shape = _decode(raw)
    except (ValueError, ArithmeticError, RecursionError):
        return None
    try:
        return _from_shape(shape, raw, rules)
    except Refusal:
        return None


def _from_shape(shape: Any, raw: bytes, rules: Rules) -> PositionUpdate:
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
    values = (revision != 0) + add_fact_from_shape(update, shape, rules)
    # msgspec keeps the last of two equal keys, and then the text has more commas than the values need.
    if raw.count(b",") != _COMMAS_IN_EVERY_EVENT + values:
        decode_object(raw)
    return update
