"""The positions that are priced together."""

from collections.abc import Callable
from typing import Final, TypeAlias

from mypy_extensions import mypyc_attr

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.bids import pricing as terms
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.market.hours import MarketHour
from bidcredit.ledger.totals.terms import NOTHING, Term
from bidcredit.tariff.calendar import Instant


class Family:
    """How the ledger treats a kind of bid."""

    def __init__(
        self,
        total: str,
        component: Component,
        terms: Callable[[list[Position], terms.Conditions], list[Term]],
        *,
        pooled: bool,
    ) -> None:
        self.total = total
        self.component = component
        self.terms = terms
        self.pooled = pooled
        """Whether bids at one hour and location affect each other. If not, each is a slot of its own."""


IMPORTS: Final = Family("import", "external", terms.import_terms, pooled=False)
_VIRTUALS: Final = Family("virtual_bids", "virtual", terms.virtual_terms, pooled=True)
FAMILIES: Final = {
    "import": IMPORTS,
    "export": Family("export", "external", terms.export_terms, pooled=True),
    "wheel": Family("wheel", "external", terms.wheel_terms, pooled=False),
    "virtual_supply": _VIRTUALS,
    "virtual_load": _VIRTUALS,
}

SlotKey: TypeAlias = tuple[str, Instant, str]


def slot_key(family: Family, position: Position) -> SlotKey:
    """For a pooled family."""
    return family.total, position.hour, position.places[0]


@mypyc_attr(acyclic=True)
class Slot:
    """It remembers what it last added to its customer's totals, so that they can move by the difference."""

    __slots__ = ("family", "figure", "hour", "listed_closed", "listed_open", "positions")

    def __init__(self, family: Family, hour: MarketHour) -> None:
        self.family = family
        self.hour = hour
        self.positions: list[Position] = []
        self.figure = NOTHING
        self.listed_open = self.listed_closed = False

    def is_open(self) -> bool:
        return not all(position.is_closed() for position in self.positions)
