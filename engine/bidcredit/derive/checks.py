"""A derived event is held to the contract here, where the file behind it can still be named."""

from datetime import datetime
from typing import Any, TypeAlias

from bidcredit.errors import BidcreditError
from bidcredit.events.base import Event
from bidcredit.events.messages import encode
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.values import MAX_EVENT_BYTES
from bidcredit.tariff.rules import Rules

Fields: TypeAlias = dict[str, Any]
"""An event, ready to be written as JSON."""


def new_event(type: str, at: datetime, **fields: object) -> Fields:
    return {"type": type, "at": at.isoformat(), **fields}


def check(event: Fields, where: str, rules: Rules) -> Event:
    try:
        return parse_event(encode(event), rules)
    except Refusal as refusal:
        problem = f"{refusal.field}: {refusal.message}" if refusal.field else refusal.message
        if refusal.code is Code.TOO_LARGE:
            # Only a list of paths grows so long, and a second event would replace the first.
            problem = f"It is over {MAX_EVENT_BYTES // 1024} KiB. Give the round's Nodal Price report."
        raise BidcreditError(f"{where}: its {event['type']} would be rejected. {problem}") from None
