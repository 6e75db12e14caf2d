"""A move in a customer's totals, and the message that tells of it."""

from datetime import datetime
from functools import cache
from typing import Final, Literal, TypeAlias

from bidcredit.events.base import Event
from bidcredit.events.messages import (
    AmountChange,
    Cause,
    PhaseChange,
    RequirementChange,
    encode,
    encode_plainly,
)
from bidcredit.events.values import FORMAT
from bidcredit.ledger.credit import status, written
from bidcredit.ledger.news import Input, News
from bidcredit.ledger.position import Phases
from bidcredit.ledger.totals import OPERATING, TOTALS, Standing
from bidcredit.tariff.units import Cents

_rank: Final = {name: rank for rank, name in enumerate(TOTALS)}.__getitem__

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
        return self._message(generation, as_text=False)

    def encoded(self, generation: int = 1) -> bytes:
        """The message as JSON, without the cost of its Decimals."""
        message = self._message(generation, as_text=True)
        return encode(message) if message.cause.meta else encode_plainly(message)

    def _message(self, generation: int, as_text: bool) -> RequirementChange:
        after, old, new = self.after, self.before.cents, self.after.cents
        totals = {name: written(amount, as_text) for name, amount in new.items()}
        changed = {
            name: AmountChange(written(old.get(name, 0), as_text), totals.get(name) or written(0, as_text))
            for name in _moved(old, new)
        }
        return RequirementChange(
            FORMAT,
            self.customer,
            generation,
            after.sequence,
            self.at,
            cause_of(self.event),
            None if self.phases is None else PhaseChange(self.phases[0], self.phases[1]),
            changed,
            totals,
            totals.get(OPERATING) or written(0, as_text),
            after.marks.unpriced_terms,
            after.marks.provisional_terms,
            None if after.posted is None else status(after.posted, new, as_text),
        )


def _moved(old: dict[str, Cents], new: dict[str, Cents]) -> list[str]:
    """In the order of `TOTALS`. Going through all of those would take longer, since most are zero."""
    moved, kept = [], 0
    for name, amount in new.items():
        was = old.get(name)
        kept += was is not None
        if was is None or was != amount:
            moved.append(name)
    if kept < len(old):
        moved += [name for name in old if name not in new]
    moved.sort(key=_rank)
    return moved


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
