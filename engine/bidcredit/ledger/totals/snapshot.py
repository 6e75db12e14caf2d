"""A customer's totals by name."""

from decimal import Decimal
from typing import Final

from mypy_extensions import mypyc_attr

from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.totals.gaps import Alerted, Marks
from bidcredit.ledger.totals.headroom import status
from bidcredit.ledger.totals.posted_credit import Posted
from bidcredit.tariff.units import Cents, dollars

FROM_BIDS = ("import", "export", "wheel", "external_settled", "virtual_bids", "virtual_settled")
COMPONENTS = (*FROM_BIDS, "energy_ancillary", "ucap", "tcc", "wtsc", "dadrp", "dsasp", "true_up")
OPERATING: Final = "operating_requirement"
BIDDING: Final = "bidding_requirement"
TOTALS: Final = (*COMPONENTS, OPERATING, BIDDING)

_NO_MARKS: Final = Marks()
_NO_ALERTS: Final = Alerted()


@mypyc_attr(acyclic=True, free_list_len=1)
class Standing:
    """A customer's totals as of its change number `sequence`. A total that is left out is zero."""

    __slots__ = ("alerted", "cents", "marks", "posted", "sequence")

    def __init__(
        self,
        cents: dict[str, Cents],
        sequence: int = 0,
        marks: Marks = _NO_MARKS,
        posted: Posted | None = None,
        alerted: Alerted = _NO_ALERTS,
    ) -> None:
        self.cents = cents
        self.sequence = sequence
        self.marks = marks
        self.posted = posted
        self.alerted = alerted

    def totals(self) -> dict[str, Decimal]:
        return {name: dollars(self.cents.get(name, 0)) for name in TOTALS}

    def credit(self) -> CreditStatus | None:
        return status(self.posted, self.cents) if self.posted else None

    def less(self, other: "Standing") -> "Standing":
        return Standing({name: self.cents.get(name, 0) - other.cents.get(name, 0) for name in TOTALS})


def label(total: str) -> str:
    spelt = {"energy_ancillary": "Energy and ancillary", "true_up": "True-up"}
    short = total in ("ucap", "tcc", "wtsc", "dadrp", "dsasp")
    return total.upper() if short else spelt.get(total) or total.replace("_", " ").capitalize()
