"""Running sums over a customer's open slots that are not among its totals, for the gate to read at once."""

from collections.abc import Callable
from typing import Final

from bidcredit.ledger.bids.slot import PricingSlot, SlotPart
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.totals.terms import Subtotal

WHOLE: Final = ""
"""The customer, in place of a sub-account's name."""
COUNTED: Final = "counted"
"""What a sub-account's open positions would need now, were they alone."""
UNCOUNTED: Final = "uncounted"
"""What the three-day rule will add to that. For the customer, each total has a sum under its own name."""
UNPRICED: Final = "unpriced"
"""How many terms of the customer's would be unpriced, beyond those that are now."""
WITHDRAWALS: Final = "waiting withdrawals"
"""How many of the customer's waiting facts are those."""
NETTING: Final = "netting"
"""The customer's amount, less those of its sub-accounts and of the positions that name none."""


class OpenSums:
    def __init__(self) -> None:
        self.sums: dict[str, dict[str, int]] = {}
        """By sub-account, and then by the names above. Zeros are left out. Stores write it as it is."""
        self._has_moved = False

    def get(self, whose: str, name: str) -> int:
        own = self.sums.get(whose)
        return own.get(name, 0) if own else 0

    def copy(self) -> dict[str, dict[str, int]]:
        return {whose: dict(own) for whose, own in self.sums.items()}

    def take_moved(self) -> bool:
        """Whether they have moved since this was last asked."""
        has_moved, self._has_moved = self._has_moved, False
        return has_moved

    def replace(self, slot: PricingSlot, parts: list[SlotPart]) -> None:
        kept = tuple([part for part in parts if part[2]])
        if kept != slot.parts:
            for whose, name, amount in slot.parts:
                self.add(whose, name, -amount)
            for whose, name, amount in kept:
                self.add(whose, name, amount)
            slot.parts = kept

    def add(self, whose: str, name: str, amount: int) -> None:
        own, self._has_moved = self.sums.setdefault(whose, {}), True
        if total := own.pop(name, 0) + amount:
            own[name] = total
        elif not own:
            del self.sums[whose]


def parts_of(
    slot: PricingSlot, now: Subtotal, waits: bool, price: Callable[[list[Position], bool], Subtotal]
) -> list[SlotPart]:
    """It `waits` for the three-day rule. `price` takes some of its positions, and whether to lift that."""
    parts: list[SlotPart] = []
    later = price(slot.positions, True) if waits else now
    if waits:
        parts.append((WHOLE, slot.category.total, later.amount_cents - now.amount_cents))
        parts.append((WHOLE, UNPRICED, later.unpriced_terms - now.unpriced_terms))
    groups: dict[str, list[Position]] = {}
    for position in slot.positions:
        groups.setdefault(position.sub_account, []).append(position)
    netting, is_shared = now.amount_cents, len(groups) > 1
    for whose, positions in groups.items():
        own = price(positions, False) if is_shared else now
        netting -= own.amount_cents
        if whose:
            own_later = later if not is_shared else price(positions, True) if waits else own
            parts.append((whose, COUNTED, own.amount_cents))
            parts.append((whose, UNCOUNTED, own_later.amount_cents - own.amount_cents))
    parts.append((WHOLE, NETTING, netting))
    return parts
