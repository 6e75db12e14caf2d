"""A move in a customer's totals, and the message that tells of it."""

from datetime import datetime
from functools import cache
from typing import Literal, TypeAlias

from bidcredit.events.base import Event
from bidcredit.events.messages import (
    Cause,
    ChangeHead,
    PhaseChange,
    RequirementChange,
    decode_change,
    encode,
    encode_plainly,
)
from bidcredit.events.values import FORMAT
from bidcredit.ledger.amounts import closing_fields
from bidcredit.ledger.news import Input, News
from bidcredit.ledger.position import Phases
from bidcredit.ledger.totals import Standing

OwnCause: TypeAlias = Literal["recomputed", "rebuilt"]
"""Stored facts gave other totals on loading, as after a formula is corrected; or the store was made anew."""
Reason: TypeAlias = Input | OwnCause


class Change:
    """Cheap to make, since not everyone asks for the message."""

    __slots__ = ("after", "at", "before", "customer", "event", "phases")

    def __init__(
        self,
        customer: str,
        before: Standing,
        after: Standing,
        at: datetime,
        event: Reason,
        phases: Phases | None = None,
    ) -> None:
        self.customer = customer
        self.before = before
        self.after = after
        self.at = at
        self.event = event
        self.phases = phases

    def message(self, generation: int = 1) -> RequirementChange:
        """Just as a subscriber reads it."""
        return decode_change(self.encoded(generation))

    def encoded(self, generation: int = 1) -> bytes:
        phase = None if self.phases is None else PhaseChange(self.phases[0], self.phases[1])
        cause = cause_of(self.event)
        head = ChangeHead(FORMAT, self.customer, generation, self.after.sequence, self.at, cause, phase)
        begun = encode(head) if cause.meta else encode_plainly(head)
        return begun[:-1] + closing_fields(self.before, self.after).encode()


def cause_of(event: Reason) -> Cause:
    if isinstance(event, News):
        return Cause(event.type, event.revision, event.bid_id, event.hour, event.market, meta=event.meta)
    if isinstance(event, str):
        return Cause(event)
    fields = vars(event)
    return Cause(**{name: fields[name] for name in _naming_fields(type(event))})


@cache
def _naming_fields(model: type[Event]) -> list[str]:
    return [name for name in Cause.__struct_fields__ if name in model.model_fields]
