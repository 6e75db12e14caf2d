"""What can still be read from a rejected event: whose it was, and which fact it was meant to be."""

import re
from contextlib import suppress
from datetime import datetime
from hashlib import sha256
from typing import Any

from msgspec.structs import replace

from bidcredit.events.base import KeyedEvent
from bidcredit.events.catalog import MODELS
from bidcredit.events.decode import decode_object
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.rejections import MAX_TEXT_LENGTH, NO_CUSTOMER, RejectionNoted
from bidcredit.events.topics import Topic
from bidcredit.events.values import MAX_ID_LENGTH, MAX_REVISION, read_hour, read_time
from bidcredit.tariff.calendar import instant

_CUSTOMER = re.compile(rb'"customer"\s*:\s*("(?:[^"\\]|\\.){1,1024}")')
_NAMED_BY = {"payment_recorded": ("payment_id",), "import_exemption_set": ("month",)}


def with_id(rejected: RejectedEvent) -> RejectedEvent:
    """The same bytes get the same ID, so feeding a bad line twice leaves one rejection to deal with."""
    return replace(rejected, id=sha256(rejected.original_bytes()).hexdigest()[:12])


def customer_of(rejected: RejectedEvent) -> str | None:
    """A line that is cut short, or is otherwise not JSON, may still name one."""
    raw = rejected.original_bytes()
    fields = _fields(raw)
    if not fields and (found := _CUSTOMER.search(raw)):
        fields = _fields(b'{"customer":%s}' % found[1])
    customer = fields.get("customer")
    return customer if isinstance(customer, str) and 0 < len(customer) <= MAX_ID_LENGTH else None


def notice_of(rejected: RejectedEvent, at: datetime) -> RejectionNoted:
    fields = _fields(rejected.original_bytes())
    fact_at, revision = None, fields.get("revision", 0)
    if rejected.code != Code.FUTURE_EVENT and type(revision) is int and 0 <= revision < MAX_REVISION:
        with suppress(Refusal):
            fact_at = read_time(fields.get("at"))
    return RejectionNoted(
        type="rejection_noted",
        at=at,
        customer=customer_of(rejected) or NO_CUSTOMER,
        rejection_id=with_id(rejected).id or "",
        where=where_of(rejected),
        code=rejected.code,
        message=rejected.message[:MAX_TEXT_LENGTH],
        fact=fact_named_by(fields),
        fact_at=fact_at,
        # The version that it contradicted is no answer to it.
        fact_revision=revision + (rejected.code == Code.CONFLICT) if fact_at else 0,
    )


def topic_for(notice: RejectionNoted) -> Topic:
    """That of its fact, so that a correction which is sent later is also counted later."""
    return MODELS[notice.fact[0]].topic if notice.fact else notice.topic


def where_of(rejected: RejectedEvent) -> str:
    """With no offset, which would tell one customer how much the others send."""
    source = rejected.source
    place = f"{source.file} line {source.line}" if source.file else source.topic or "an event"
    return (f"{place}, {rejected.field}" if rejected.field else place)[-MAX_TEXT_LENGTH:]


def fact_named_by(fields: dict[str, Any]) -> list[str] | None:
    """None unless it can be told from every other fact of its customer."""
    kind = fields.get("type")
    model = MODELS.get(kind) if isinstance(kind, str) else None
    if model is None or "customer" not in model.model_fields:
        return None
    if issubclass(model, PositionEvent):
        try:
            hour = instant(read_hour(fields.get("hour")))
        except Refusal:
            return None
        parts = [fields.get("bid_id"), hour, fields.get("market") if "market" in model.model_fields else ""]
    elif issubclass(model, KeyedEvent) and not model.series:
        parts = [
            fields.get(name, model.model_fields[name].default) for name in model.grouped_by + model.keyed_by
        ]
    elif kind in _NAMED_BY:
        parts = [fields.get(name) for name in _NAMED_BY[kind]]
    else:
        return None
    if not all(isinstance(part, str | int) and len(str(part)) <= MAX_ID_LENGTH for part in parts):
        return None
    return [str(kind), *map(str, parts)]


def _fields(raw: bytes) -> dict[str, Any]:
    try:
        return decode_object(raw)
    except Refusal:
        return {}
