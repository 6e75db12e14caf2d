"""The positions that are priced together."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from bidcredit.events.lifecycle import Component
from bidcredit.ledger import terms
from bidcredit.ledger.figures import NOTHING, Term
from bidcredit.ledger.position import Position
from bidcredit.tariff.calendar import Instant, Month, market_day, month_of
from bidcredit.tariff.groups import HourKind, kind_of


class Family(NamedTuple):
    """How the ledger treats a kind of bid."""

    total: str
    component: Component
    pooled: bool
    """Whether bids at one hour and location affect each other. If not, each is a slot of its own."""
    terms: Callable[[Sequence[Position], terms.Conditions], Iterator[Term]]


IMPORTS = Family("import", "external", False, terms.import_terms)
_VIRTUALS = Family("virtual_bids", "virtual", True, terms.virtual_terms)
FAMILIES: dict[str, Family] = {
    "import": IMPORTS,
    "export": Family("export", "external", True, terms.export_terms),
    "wheel": Family("wheel", "external", False, terms.wheel_terms),
    "virtual_supply": _VIRTUALS,
    "virtual_load": _VIRTUALS,
}

SlotKey: TypeAlias = tuple[str, Instant, str]


def slot_key(family: Family, position: Position) -> SlotKey:
    return family.total, position.hour, position.places[0] if family.pooled else position.bid_id


@lru_cache(maxsize=1 << 14)
def _calendar(hour: Instant) -> tuple[date, Month, HourKind]:
    day = market_day(hour)
    return day, month_of(day), kind_of(hour)


class Slot:
    """It remembers what it last added to its customer's totals, so that they can move by the difference."""

    __slots__ = ("day", "family", "figure", "hour", "month", "positions")

    def __init__(self, family: Family, hour: Instant) -> None:
        self.family = family
        self.day, self.month, self.hour = _calendar(hour)
        self.positions: list[Position] = []
        self.figure = NOTHING

    def is_open(self) -> bool:
        return not all(map(Position.is_closed, self.positions))
