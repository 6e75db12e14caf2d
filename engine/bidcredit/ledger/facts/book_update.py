"""What an event did to a book."""

from typing import TypeAlias

from mypy_extensions import mypyc_attr

from bidcredit.events.messages import RejectedEvent
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position import PhaseTransition, Position
from bidcredit.ledger.facts.stored import (
    ExemptionOverride,
    HourPrices,
    KeyedFact,
    Payment,
    PositionSummary,
    RateTable,
)

BookEntry: TypeAlias = Position | Payment | ExemptionOverride | KeyedFact | PositionSummary
"""What a book can be rebuilt from."""
MarketEntry: TypeAlias = RateTable | KeyedFact | Fact
"""What the market can be rebuilt from. A plain `Fact` is its clock."""
Entry: TypeAlias = BookEntry | MarketEntry | HourPrices


@mypyc_attr(acyclic=True, free_list_len=1)
class BookUpdate:
    __slots__ = ("entries", "phases", "placed", "rejected")

    def __init__(
        self,
        entries: list[Entry],
        phases: PhaseTransition | None = None,
        rejected: list[RejectedEvent] | None = None,
        placed: bool = False,
    ) -> None:
        self.entries = entries
        self.phases = phases
        self.rejected = rejected or []
        self.placed = placed
        """Whether a position has had its first bid, and so joined a slot."""
