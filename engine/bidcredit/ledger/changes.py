"""A move in a customer's totals, and the message that tells of it."""

from datetime import datetime
from functools import cache
from typing import Literal, TypeAlias

from msgspec import Struct

from bidcredit.events.base import Event
from bidcredit.events.fields import FORMAT
from bidcredit.events.messages import AmountChange, Cause, PhaseChange, RequirementChange
from bidcredit.ledger.position import Phases
from bidcredit.ledger.totals import OPERATING, TOTALS, Standing
from bidcredit.tariff.units import dollars

OwnCause: TypeAlias = Literal["recomputed", "rebuilt"]
"""Stored facts gave other totals on loading, as after a formula is corrected; or the store was made anew."""


class Change(Struct, frozen=True, gc=False):
    """Cheap to make, since a replay that wants only totals never asks for the message."""

    customer: str
    before: Standing
    after: Standing
    at: datetime
    event: Event | OwnCause
    phases: Phases | None = None

    def message(self, generation: int = 1) -> RequirementChange:
        old, new = self.before.cents, self.after.cents
        return RequirementChange(
            format=FORMAT,
            customer=self.customer,
            generation=generation,
            sequence=self.after.sequence,
            at=self.at,
            cause=cause_of(self.event),
            phase=PhaseChange(*self.phases) if self.phases else None,
            changed={
                name: AmountChange(dollars(old.get(name, 0)), dollars(new.get(name, 0)))
                for name in TOTALS
                if old.get(name) != new.get(name)
            },
            totals={name: dollars(amount) for name, amount in new.items()},
            operating_requirement=dollars(new.get(OPERATING, 0)),
            unpriced_terms=self.after.marks.unpriced_terms,
            provisional_terms=self.after.marks.provisional_terms,
            credit=self.after.credit(),
        )


def cause_of(event: Event | OwnCause) -> Cause:
    if isinstance(event, str):
        return Cause(event)
    fields = vars(event)
    return Cause(**{name: fields[name] for name in _naming_fields(type(event))})


@cache
def _naming_fields(model: type[Event]) -> list[str]:
    return [name for name in Cause.__struct_fields__ if name in model.model_fields]
