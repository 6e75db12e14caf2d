"""The positions that are priced together."""

from collections.abc import Callable
from typing import Final, TypeAlias

from mypy_extensions import mypyc_attr

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.bids import pricing
from bidcredit.ledger.bids.open_sums import SlotPart
from bidcredit.ledger.bids.pool_sums import ExportSums, PoolSums, VirtualSums
from bidcredit.ledger.bids.running_pool import RunningPool
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.market.hours import MarketHour
from bidcredit.ledger.totals.terms import NOTHING, Term
from bidcredit.tariff.calendar import Instant


class BidCategory:
    """How the ledger treats a kind of bid."""

    def __init__(
        self,
        total: str,
        component: Component,
        terms: Callable[[list[Position], pricing.PricingContext], list[Term]],
        sums: Callable[[str], PoolSums] | None = None,
    ) -> None:
        self.total = total
        self.component = component
        self.terms = terms
        self.sums = sums
        self.pooled = sums is not None
        """Whether bids at one hour and location affect each other. If not, each is a slot of its own."""


IMPORTS: Final = BidCategory("import", "external", pricing.import_terms)
_VIRTUALS: Final = BidCategory("virtual_bids", "virtual", pricing.virtual_terms, VirtualSums)
BID_CATEGORIES: Final = {
    "import": IMPORTS,
    "export": BidCategory("export", "external", pricing.export_terms, ExportSums),
    "wheel": BidCategory("wheel", "external", pricing.wheel_terms),
    "virtual_supply": _VIRTUALS,
    "virtual_load": _VIRTUALS,
}

SlotKey: TypeAlias = tuple[str, Instant, str]


def slot_key(category: BidCategory, position: Position) -> SlotKey:
    """For a pooled category."""
    return category.total, position.hour, position.places[0]


@mypyc_attr(acyclic=True)
class PricingSlot:
    """It remembers what it last added to its customer's totals, so that they can move by the difference."""

    __slots__ = (
        "category",
        "hour",
        "listed_closed",
        "listed_open",
        "overdue",
        "parts",
        "positions",
        "running",
        "subtotal",
    )

    def __init__(self, category: BidCategory, hour: MarketHour) -> None:
        self.category = category
        self.hour = hour
        self.positions: list[Position] = []
        self.running: RunningPool | None = None
        """From the first event that finds it large. It must be told of each change to a position."""
        self.subtotal = NOTHING
        self.parts: tuple[SlotPart, ...] = ()
        self.listed_open = self.listed_closed = False
        self.overdue = 0
        """How many of its positions are."""

    def has_a_sub_account(self) -> bool:
        return any(position.sub_account for position in self.positions)

    def open_positions(self) -> int:
        if self.running:
            return self.running.open_positions
        return sum([not position.is_closed() for position in self.positions])

    def is_open(self) -> bool:
        if self.running:
            return self.running.open_positions > 0
        return not all(position.is_closed() for position in self.positions)
