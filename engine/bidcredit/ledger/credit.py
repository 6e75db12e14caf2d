"""Credit posted, set against the requirements. 26.4.1 asks for enough to cover both."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Self, TypeAlias, get_args

from msgspec import Struct

from bidcredit.events.credit import CreditPosted, Use
from bidcredit.events.messages import CreditStatus
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, dollars, scaled, unscaled

Ratio: TypeAlias = tuple[Cents, Cents]
"""A need over credit. It is worked out for every change, and a Fraction is too slow for that."""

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
        return self._headroom(_needs(totals))

    def utilisation(self, totals: Mapping[str, Cents]) -> Ratio | None:
        """The highest ratio, over any set of uses, of their need to the credit that can reach them.

        It passes 1 exactly when there is a shortfall. None is a need that no credit can reach.
        """
        return self._utilisation(_needs(totals))

    def status(self, totals: Mapping[str, Cents]) -> CreditStatus:
        needs = _needs(totals)
        used, allocated = self._utilisation(needs), self.allocated_cents
        return CreditStatus(
            posted=dollars(self.unsecured_cents + self.collateral_cents + sum(allocated.values())),
            headroom=dollars(self._headroom(needs)),
            # Rounded down, so that it never shows an alert level that has not been reached.
            utilisation_percent=None if used is None else unscaled(10_000 * used[0] // used[1], 2),
            reserved={
                use: dollars(spare)
                for use, amount in allocated.items()
                if (spare := amount - needs.get(use, 0)) > 0
            },
        )

    def _headroom(self, needs: dict[Use, Cents]) -> Cents:
        uncovered = needs.copy()
        for use, amount in self.allocated_cents.items():
            uncovered[use] = max(needs.get(use, 0) - amount, 0)
        left = self.unsecured_cents + self.collateral_cents - sum(uncovered.values())
        secured_left = self.collateral_cents - uncovered.get(_SECURED_ONLY, 0)
        return left if secured_left >= 0 else min(left, secured_left)

    def _utilisation(self, needs: dict[Use, Cents]) -> Ratio | None:
        allocated = self.allocated_cents
        covered = [use for use in allocated if use in needs]
        need, reach = sum(needs.values()), self.unsecured_cents + self.collateral_cents
        for use in covered:
            need -= needs[use]
        ratios = [(need, reach)]
        # The worst set is the uses with no credit of their own, and some of the least well covered others.
        if len(covered) > 1:
            covered.sort(key=lambda use: Fraction(allocated[use], needs[use]))
        for use in covered:
            need, reach = need + needs[use], reach + allocated[use]
            ratios.append((need, reach))
        if _SECURED_ONLY in needs:
            ratios.append((needs[_SECURED_ONLY], self.collateral_cents + allocated.get(_SECURED_ONLY, 0)))
        worst = 0, 1
        for need, reach in ratios:
            if need * worst[1] > worst[0] * reach:
                worst = need, reach
        return worst if worst[1] else None


def _needs(totals: Mapping[str, Cents]) -> dict[Use, Cents]:
    needs: dict[Use, Cents] = {}
    for total, amount in totals.items():
        if amount and (use := _USE_OF.get(total)):
            needs[use] = needs.get(use, 0) + amount
    return needs
