"""A customer's totals by name, and how much of them is not final."""

from decimal import Decimal
from typing import Final, NamedTuple

from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.credit import status
from bidcredit.ledger.posted import Posted
from bidcredit.tariff.units import Cents, dollars

FROM_BIDS = ("import", "export", "wheel", "external_settled", "virtual_bids", "virtual_settled")
COMPONENTS = (*FROM_BIDS, "energy_ancillary", "ucap", "tcc", "wtsc", "dadrp", "dsasp", "true_up")
OPERATING: Final = "operating_requirement"
BIDDING: Final = "bidding_requirement"
TOTALS = (*COMPONENTS, OPERATING, BIDDING)

MOST_NAMED = 20


class Marks(NamedTuple):
    """How much of a customer's totals is not final."""

    unpriced_terms: int = 0
    provisional_terms: int = 0
    waiting_facts: int = 0
    missing: tuple[str, ...] = ()
    """The first `MOST_NAMED` inputs that those terms lack, beginning with the unpriced ones'."""


class Alerted(NamedTuple):
    """The alert levels that a customer is at or above, as of its alert number `sequence`."""

    levels: tuple[Decimal, ...] = ()
    sequence: int = 0


class Standing(NamedTuple):
    """A customer's totals as of its change number `sequence`. A total that is left out is zero."""

    cents: dict[str, Cents]
    sequence: int = 0
    marks: Marks = Marks()
    posted: Posted | None = None
    alerted: Alerted = Alerted()

    def totals(self) -> dict[str, Decimal]:
        return {name: dollars(self.cents.get(name, 0)) for name in TOTALS}

    def credit(self) -> CreditStatus | None:
        return status(self.posted, self.cents, dollars) if self.posted else None

    def less(self, other: "Standing") -> "Standing":
        return Standing({name: self.cents.get(name, 0) - other.cents.get(name, 0) for name in TOTALS})


def label(total: str) -> str:
    spelt = {"energy_ancillary": "Energy and ancillary", "true_up": "True-up"}
    short = total in ("ucap", "tcc", "wtsc", "dadrp", "dsasp")
    return total.upper() if short else spelt.get(total) or total.replace("_", " ").capitalize()
