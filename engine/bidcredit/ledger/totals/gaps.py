"""What goes with a customer's totals: how much of them is not final, and the alerts sent."""

from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

MOST_NAMED = 20


class GapSummary(Struct, frozen=True, gc=False):
    """How much of a customer's totals is not final."""

    unpriced_terms: int = 0
    provisional_terms: int = 0
    waiting_facts: int = 0
    missing: tuple[str, ...] = ()
    """The first `MOST_NAMED` inputs that those terms lack, beginning with the unpriced ones'."""


class AlertState(NamedTuple):
    """The alert levels that a customer is at or above, as of its alert number `sequence`."""

    levels: tuple[Decimal, ...] = ()
    sequence: int = 0
