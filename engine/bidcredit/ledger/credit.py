"""Credit posted, set against the requirements. 26.4.1 asks for enough to cover both."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import floor
from typing import Self, get_args

from msgspec import Struct

from bidcredit.events.credit import CreditPosted, Use
from bidcredit.events.messages import CreditStatus
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, dollars, scaled, unscaled

_SECURED_ONLY: Use = "true_up"
_USE_OF: dict[str, Use] = {
    **{use: use for use in get_args(Use)},
    **dict.fromkeys(("import", "export", "wheel", "external_settled"), "external"),
    **dict.fromkeys(("virtual_bids", "virtual_settled"), "virtual"),
    "bidding_requirement": "bidding",
}


class Posted(Struct, frozen=True):
    """Allocated credit covers its own use alone. The rest covers any, except that true-ups need collateral.

    The store writes this class as JSON, so its field names are part of the stored format.
    """

    unsecured_cents: Cents
    collateral_cents: Cents
    allocated_cents: dict[Use, Cents]

    @classmethod
    def of(cls, events: Iterable[CreditPosted]) -> Self:
        free: Counter[str] = Counter()
        allocated: Counter[Use] = Counter()
        for event in events:
            if event.component:
                allocated[event.component] += scaled(event.amount, DOLLAR_PLACES)
            else:
                free[event.kind] += scaled(event.amount, DOLLAR_PLACES)
        return cls(free["unsecured"], free["collateral"], dict(sorted(allocated.items())))

    def headroom(self, totals: Mapping[str, Cents]) -> Cents:
        """Unallocated credit that is left or, below zero, the least collateral that would cover all."""
        uncovered = {
            use: max(need - self.allocated_cents.get(use, 0), 0) for use, need in _needs(totals).items()
        }
        left = self.unsecured_cents + self.collateral_cents - sum(uncovered.values())
        secured_left = self.collateral_cents - uncovered.get(_SECURED_ONLY, 0)
        return left if secured_left >= 0 else min(left, secured_left)

    def utilisation(self, totals: Mapping[str, Cents]) -> Fraction | None:
        """The highest ratio, over any set of uses, of their need to the credit that can reach them.

        It passes 1 exactly when there is a shortfall. None is a need that no credit can reach.
        """
        needs, allocated = _needs(totals), self.allocated_cents
        ratios = [(needs.get(_SECURED_ONLY, 0), self.collateral_cents + allocated.get(_SECURED_ONLY, 0))]
        need, reach = 0, self.unsecured_cents + self.collateral_cents
        # The worst set is always some first few of the uses, taken with the least well covered first.
        for use in sorted(needs, key=lambda use: Fraction(allocated.get(use, 0), needs[use])):
            need, reach = need + needs[use], reach + allocated.get(use, 0)
            ratios.append((need, reach))
        if any(need and not reach for need, reach in ratios):
            return None
        return max(Fraction(need, reach or 1) for need, reach in ratios)

    def status(self, totals: Mapping[str, Cents]) -> CreditStatus:
        needs, used = _needs(totals), self.utilisation(totals)
        spare = {use: amount - needs.get(use, 0) for use, amount in self.allocated_cents.items()}
        return CreditStatus(
            posted=dollars(self.unsecured_cents + self.collateral_cents + sum(self.allocated_cents.values())),
            headroom=dollars(self.headroom(totals)),
            # Rounded down, so that it never shows an alert level that has not been reached.
            utilisation_percent=None if used is None else unscaled(floor(used * 10_000), 2),
            reserved={use: dollars(amount) for use, amount in spare.items() if amount > 0},
        )


def _needs(totals: Mapping[str, Cents]) -> dict[Use, Cents]:
    needs: dict[Use, Cents] = {}
    for total, amount in totals.items():
        if amount and (use := _USE_OF.get(total)):
            needs[use] = needs.get(use, 0) + amount
    return needs
