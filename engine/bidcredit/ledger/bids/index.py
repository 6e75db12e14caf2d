"""Finds a customer's positions and slots.

All is kept by hour. Events come for a few hours at a time, so what they look through stays in the
processor's cache however large the book is.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import lru_cache

from mypy_extensions import mypyc_attr

from bidcredit.ledger.bids.slot import BID_CATEGORIES, PricingSlot, SlotKey
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.market.hours import market_hour
from bidcredit.tariff.calendar import HOUR, Instant


@mypyc_attr(acyclic=True)
class IndexedPosition:
    __slots__ = ("position", "slot")

    def __init__(self, position: Position, slot: PricingSlot | None) -> None:
        self.position = position
        self.slot = slot
        """None until the position has a bid."""


@mypyc_attr(acyclic=True)
class _Hour:
    __slots__ = ("hour", "open_slots", "pools", "positions")

    def __init__(self, start: Instant) -> None:
        self.hour = market_hour(start)
        self.positions: dict[str, IndexedPosition] = {}
        self.pools: dict[tuple[str, str], PricingSlot] = {}
        self.open_slots = 0

    def slot_for(self, position: Position) -> PricingSlot | None:
        if position.kind is None:
            return None
        category = BID_CATEGORIES[position.kind]
        if not category.pooled:
            return PricingSlot(category, self.hour)
        key = category.total, position.places[0]
        slot = self.pools.get(key)
        if slot is None:
            slot = self.pools[key] = PricingSlot(category, self.hour)
        return slot

    def slots(self) -> Iterable[PricingSlot]:
        return {each.slot: None for each in self.positions.values() if each.slot}


class PositionIndex:
    def __init__(self) -> None:
        self._hours: dict[Instant, _Hour] = {}
        self._open: set[_Hour] = set()
        """Those with an open slot: all that rates, time or the exemption can move."""
        self._closed: list[PricingSlot] = []
        """Some may have opened again."""

    def count(self) -> int:
        return sum([len(hour.positions) for hour in self._hours.values()])

    def positions(self) -> list[Position]:
        return [each.position for hour in self._hours.values() for each in hour.positions.values()]

    def slots(self) -> list[PricingSlot]:
        return [slot for hour in self._hours.values() for slot in hour.slots()]

    def open_slots(self, on_day: Callable[[date], bool]) -> list[PricingSlot]:
        hours = [hour for hour in self._open if on_day(hour.hour.day)]
        return [slot for hour in hours for slot in hour.slots() if slot.listed_open]

    def hours(self) -> list[Instant]:
        return list(self._hours)

    def positions_at(self, start: Instant) -> list[Position]:
        hour = self._hours.get(start)
        return [each.position for each in hour.positions.values()] if hour else []

    def slots_at(self, start: Instant) -> Iterable[PricingSlot]:
        hour = self._hours.get(start)
        return hour.slots() if hour else ()

    def open_slots_between(self, after: Instant, through: Instant) -> list[PricingSlot]:
        """Both are on the hour. It looks through those hours or the open ones, whichever are fewer."""
        if through - after < len(self._open) * HOUR:
            starts = range(after + HOUR, through + HOUR, HOUR)
            hours = [self._hours[start] for start in starts if start in self._hours]
        else:
            hours = [hour for hour in self._open if after < hour.hour.start <= through]
        return [slot for hour in hours if hour.open_slots for slot in hour.slots() if slot.listed_open]

    def find(self, bid_id: str, start: Instant) -> IndexedPosition | None:
        hour = self._hours.get(start)
        return None if hour is None else hour.positions.get(bid_id)

    def in_pool(self, key: SlotKey) -> Sequence[Position]:
        total, start, place = key
        hour = self._hours.get(start)
        slot = None if hour is None else hour.pools.get((total, place))
        return slot.positions if slot else ()

    def place(self, position: Position) -> PricingSlot | None:
        """For a position that is new, or has only now had its first bid."""
        hour = self._hours.get(position.hour)
        if hour is None:
            hour = self._hours[position.hour] = _Hour(position.hour)
        position.places = _shared(position.places)
        slot = hour.slot_for(position)
        hour.positions[position.bid_id] = IndexedPosition(position, slot)
        if slot:
            slot.positions.append(position)
        return slot

    def remove(self, placed: IndexedPosition) -> None:
        del self._hours[placed.position.hour].positions[placed.position.bid_id]
        if placed.slot:
            # It is the latest to have come, unless rows are taken back out of turn.
            positions = placed.slot.positions
            del positions[-1 if positions[-1] is placed.position else positions.index(placed.position)]

    def list_as(self, slot: PricingSlot, is_open: bool) -> None:
        if is_open != slot.listed_open:
            slot.listed_open = is_open
            hour = self._hours[slot.hour.start]
            hour.open_slots += 1 if is_open else -1
            if hour.open_slots:
                self._open.add(hour)
            else:
                self._open.remove(hour)
        if not (is_open or slot.listed_closed):
            slot.listed_closed = True
            self._closed.append(slot)

    def remove_closed(self) -> list[Position]:
        positions: list[Position] = []
        for slot in self._closed:
            slot.listed_closed = False
            if not slot.listed_open:
                positions += slot.positions
                self._remove_slot(slot)
        self._closed.clear()
        return positions

    def _remove_slot(self, slot: PricingSlot) -> None:
        hour = self._hours[slot.hour.start]
        for position in slot.positions:
            del hour.positions[position.bid_id]
        if slot.category.pooled:
            del hour.pools[slot.category.total, slot.positions[0].places[0]]
        if not hour.positions:
            del self._hours[slot.hour.start]


@lru_cache(maxsize=1 << 10)
def _shared(places: tuple[str, ...]) -> tuple[str, ...]:
    """One copy for all the positions that have them, which saves memory."""
    return places
