"""A customer's totals by name."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from bidcredit.tariff.units import Cents, dollars

COMPUTED = ("import", "export", "wheel", "external_settled", "virtual_bids", "virtual_settled")
NOT_COMPUTED = ("energy_ancillary", "ucap", "tcc", "wtsc", "dadrp", "dsasp", "true_up")
"""The other components of 26.4.2. No event feeds them, nor the Bidding Requirement."""
OPERATING = "operating_requirement"
TOTALS = (*COMPUTED, *NOT_COMPUTED, OPERATING, "bidding_requirement")


class Marks(NamedTuple):
    """How much of a customer's totals is not final."""

    unpriced_terms: int = 0
    provisional_terms: int = 0
    waiting_facts: int = 0


class Standing(NamedTuple):
    """A customer's totals as of its change number `sequence`. A total that is left out is zero."""

    cents: Mapping[str, Cents]
    sequence: int = 0
    marks: Marks = Marks()

    def totals(self) -> dict[str, Decimal]:
        return {name: dollars(self.cents.get(name, 0)) for name in TOTALS}


def with_sum(components: Mapping[str, Cents]) -> dict[str, Cents]:
    """26.4.2: the Operating Requirement is the sum of the components. Zeros are left out."""
    cents = {name: amount for name, amount in components.items() if amount}
    if cents:
        cents[OPERATING] = sum(cents.values())
    return cents
