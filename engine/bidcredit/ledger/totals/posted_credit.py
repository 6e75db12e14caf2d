"""The credit that a customer has posted."""

from collections import Counter
from collections.abc import Iterable
from typing import Self

from msgspec import Struct

from bidcredit.events.credit import CreditPosted, Use
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, scaled


class PostedCredit(Struct, frozen=True):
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
