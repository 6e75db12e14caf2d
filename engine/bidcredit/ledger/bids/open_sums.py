"""Running sums over a customer's open slots that are not among its totals, for the gate to read at once."""

from collections.abc import Callable
from typing import Final, TypeAlias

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

SlotPart: TypeAlias = tuple[str, str, int]
"""What a slot adds to one of the sums: whose, which, and how much."""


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

    def replace(self, old: tuple[SlotPart, ...], new: list[SlotPart]) -> tuple[SlotPart, ...]:
        """Returns what to give as `old` the next time."""
        kept = tuple([part for part in new if part[2]])
        if kept != old:
            for whose, name, amount in old:
                self.add(whose, name, -amount)
            for whose, name, amount in kept:
                self.add(whose, name, amount)
        return kept

    def add(self, whose: str, name: str, amount: int) -> None:
        own, self._has_moved = self.sums.setdefault(whose, {}), True
        if total := own.pop(name, 0) + amount:
            own[name] = total
        elif not own:
            del self.sums[whose]


def parts_of(
    total: str,
    positions: list[Position],
    now: Subtotal,
    waits: bool,
    price: Callable[[list[Position], bool], Subtotal],
) -> list[SlotPart]:
    """For a slot. It `waits` for the three-day rule. `price` takes positions, and whether to lift that."""
    later = price(positions, True) if waits else now
    parts = waiting_parts(total, now, later) if waits else []
    groups: dict[str, list[Position]] = {}
    for position in positions:
        groups.setdefault(position.sub_account, []).append(position)
    netting, is_shared = now.amount_cents, len(groups) > 1
    for whose, group in groups.items():
        own = price(group, False) if is_shared else now
        netting -= own.amount_cents
        if whose:
            parts += own_parts(whose, own, later if not is_shared else price(group, True) if waits else own)
    parts.append((WHOLE, NETTING, netting))
    return parts


def waiting_parts(total: str, now: Subtotal, later: Subtotal) -> list[SlotPart]:
    return [
        (WHOLE, total, later.amount_cents - now.amount_cents),
        (WHOLE, UNPRICED, later.unpriced_terms - now.unpriced_terms),
    ]


def own_parts(whose: str, now: Subtotal, later: Subtotal) -> list[SlotPart]:
    if not whose:
        return []
    return [(whose, COUNTED, now.amount_cents), (whose, UNCOUNTED, later.amount_cents - now.amount_cents)]
