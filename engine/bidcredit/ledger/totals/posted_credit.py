"""The credit that a customer has posted."""

from collections import Counter
from collections.abc import Iterable
from typing import Self

from msgspec import Struct

from bidcredit.events.credit import CreditPosted, Use
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, scaled


class TccCollateral(Struct, frozen=True):
    """What is needed, beside the totals, to keep unsecured credit away from TCCs. It is stored as JSON."""

    bidding_cents: Cents
    """The part of the Bidding Requirement that is for TCCs."""
    unsecured_for_tcc_cents: Cents
    """Of the credit that is allocated to `tcc`."""
    unsecured_for_bidding_cents: Cents

    @classmethod
    def of(cls, bidding_cents: Cents, events: Iterable[CreditPosted]) -> Self:
        unsecured = PostedCredit.of(each for each in events if each.kind == "unsecured").allocated_cents
        return cls(bidding_cents, unsecured.get("tcc", 0), unsecured.get("bidding", 0))


class PostedCredit(Struct, frozen=True, omit_defaults=True):
    """Allocated credit covers its own use alone. The rest covers any, but some needs take only collateral.

    The store writes this class as JSON, so its field names are part of the stored format.
    """

    unsecured_cents: Cents
    collateral_cents: Cents
    allocated_cents: dict[Use, Cents]
    tccs: TccCollateral | None = None
    """None unless the customer has TCCs, held or bid for, that need collateral."""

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
