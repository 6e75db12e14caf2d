"""What goes with a customer's totals: how much of them is not final, and the alerts sent."""

from decimal import Decimal
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import asdict

from bidcredit.tariff.units import dollars

MOST_NAMED = 20


class GapSummary(Struct, frozen=True, gc=False):
    """How much of a customer's totals is not final."""

    unpriced_terms: int = 0
    provisional_terms: int = 0
    waiting_facts: int = 0
    missing: tuple[str, ...] = ()
    """The first `MOST_NAMED` inputs that those terms lack, beginning with the unpriced ones'."""
    estimated_positions: int = 0
    """Those that rest on an estimate and are open, or are in a week that is not yet taken as paid."""
    overdue_positions: int = 0
    overdue_cents: int = 0

    def reported(self) -> dict[str, Any]:
        """By the names that callers know."""
        fields = asdict(self)
        fields["overdue_amount"] = dollars(fields.pop("overdue_cents"))
        return fields


class AlertState(NamedTuple):
    """The alert levels that a customer is at or above, as of its alert number `sequence`."""

    levels: tuple[Decimal, ...] = ()
    sequence: int = 0
