"""A pooled slot of many positions, priced by the difference that each event makes.

Its figures are those of pricing it whole, which costs less for a small slot, and which `explain` does.
"""

from collections.abc import Callable
from typing import Final

from bidcredit.ledger.bids.open_sums import NETTING, WHOLE, OpenSums, SlotPart, own_parts, waiting_parts
from bidcredit.ledger.bids.pool_sums import PoolSums
from bidcredit.ledger.bids.pricing import PricingContext
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.totals.terms import Subtotal

MOST_PRICED_WHOLE: Final = 12


class _Group:
    """The positions of one sub-account, or those that name none."""

    def __init__(self, sums: PoolSums) -> None:
        self.sums = sums
        self.size = 0
        self.parts: tuple[SlotPart, ...] = ()


class RunningPool:
    def __init__(self, total: str, new_sums: Callable[[str], PoolSums], positions: list[Position]) -> None:
        self.open_positions = 0
        self._total = total
        self._new_sums = new_sums
        self._whole = new_sums(positions[0].places[0])
        self._counted: dict[Position, Position] = {}
        """Each with a copy, as it was when it was counted."""
        self._groups: dict[str, _Group] = {}
        """While there has been only one, its sums are the whole pool's."""
        self._stale: set[str] = set()
        self._basis: object = None
        self._parts: tuple[SlotPart, ...] = ()
        for position in positions:
            self.count(position)

    def count(self, position: Position) -> None:
        """For one that is new to the slot, or has changed."""
        self.remove(position)
        counted = position.copy()
        self._count(counted, 1)
        self._counted[position] = counted

    def remove(self, position: Position) -> None:
        if counted := self._counted.pop(position, None):
            self._count(counted, -1)

    def price(self, given: PricingContext, lifted: PricingContext | None, open_sums: OpenSums) -> Subtotal:
        """It also moves the open sums. `lifted` is without the three-day rule, if the slot waits for that."""
        now = self._whole.subtotal(given)
        later = self._whole.subtotal(lifted) if lifted else now
        parts = [*waiting_parts(self._total, now, later), (WHOLE, NETTING, now.amount_cents)]
        self._parts = open_sums.replace(self._parts, parts)
        basis = given.pending_bids_count, [rate.price for rate in self._whole.rates(given)]
        if basis != self._basis:
            self._basis = basis
            self._stale.update(self._groups)
        for whose in self._stale:
            group, own, own_later = self._groups[whose], now, later
            if group.sums is not self._whole:
                own = group.sums.subtotal(given)
                own_later = group.sums.subtotal(lifted) if lifted else own
            parts = [*own_parts(whose, own, own_later), (WHOLE, NETTING, -own.amount_cents)]
            group.parts = open_sums.replace(group.parts, parts)
            if not group.size:
                del self._groups[whose]
        self._stale = set()
        return now

    def _count(self, position: Position, sign: int) -> None:
        group = self._groups.get(position.sub_account) or self._new_group(position.sub_account)
        group.size += sign
        self._stale.add(position.sub_account)
        self._whole.count(position, sign)
        if group.sums is not self._whole:
            group.sums.count(position, sign)
        if not position.is_closed():
            self.open_positions += sign

    def _new_group(self, whose: str) -> _Group:
        if len(self._groups) == 1 and next(iter(self._groups.values())).sums is self._whole:
            self._whole = self._new_sums(self._whole.place)
            for counted in self._counted.values():
                self._whole.count(counted, 1)
        group = _Group(self._new_sums(self._whole.place) if self._groups else self._whole)
        self._groups[whose] = group
        return group
