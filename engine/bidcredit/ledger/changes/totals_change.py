"""A move in a customer's totals, and the message that tells of it."""

from datetime import datetime
from functools import cache
from typing import Literal, TypeAlias

from librt.strings import BytesWriter
from mypy_extensions import mypyc_attr

from bidcredit.events.base import Event
from bidcredit.events.messages import Cause, RequirementChange, decode_change, with_exact_meta
from bidcredit.events.values import FORMAT
from bidcredit.ledger.changes.encoding import (
    write_amounts,
    write_cause,
    write_count,
    write_phases,
    write_value,
)
from bidcredit.ledger.facts.position import PhaseTransition
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.totals.snapshot import TotalsSnapshot

OwnCause: TypeAlias = Literal["recomputed", "rebuilt"]
"""Stored facts gave other totals on loading, as after a formula is corrected; or the store was made anew."""
ChangeCause: TypeAlias = LedgerEvent | OwnCause


@mypyc_attr(acyclic=True, free_list_len=1)
class TotalsChange:
    """Cheap to make, since not everyone asks for the message."""

    __slots__ = ("after", "at", "before", "customer", "event", "phases")

    def __init__(
        self,
        customer: str,
        before: TotalsSnapshot,
        after: TotalsSnapshot,
        at: datetime,
        event: ChangeCause,
        phases: PhaseTransition | None = None,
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
        out, event = BytesWriter(), self.event
        write_count(out, b'{"format":', FORMAT)
        write_value(out, b',"customer":', self.customer)
        write_count(out, b',"generation":', generation)
        write_count(out, b',"sequence":', self.after.sequence)
        write_value(out, b',"at":', self.at)
        if isinstance(event, PositionUpdate) and event.meta is None:
            out.write(b',"cause":')
            write_cause(out, event)
        else:
            write_value(out, b',"cause":', with_exact_meta(cause_of(event)))
        write_phases(out, self.phases)
        write_amounts(out, self.before, self.after)
        out.write(b"}")
        return out.getvalue()


def cause_of(event: ChangeCause) -> Cause:
    if isinstance(event, PositionUpdate):
        return Cause(event.type, event.revision, event.bid_id, event.hour, event.market, meta=event.meta)
    if isinstance(event, str):
        return Cause(event)
    fields = vars(event)
    return Cause(**{name: fields[name] for name in _naming_fields(type(event))})


@cache
def _naming_fields(model: type[Event]) -> list[str]:
    return [name for name in Cause.__struct_fields__ if name in model.model_fields]
