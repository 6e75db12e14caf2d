"""A customer's totals by name."""

from decimal import Decimal
from typing import Final

from mypy_extensions import mypyc_attr

from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.totals.credit_state import NO_CREDIT_STATE, CreditState
from bidcredit.ledger.totals.gaps import AlertState, GapSummary
from bidcredit.ledger.totals.headroom import status
from bidcredit.ledger.totals.posted_credit import PostedCredit
from bidcredit.tariff.units import Cents, dollars

FROM_BIDS = ("import", "export", "wheel", "external_settled", "virtual_bids", "virtual_settled")
COMPONENTS = (*FROM_BIDS, "energy_ancillary", "ucap", "tcc", "wtsc", "dadrp", "dsasp", "true_up")
OPERATING: Final = "operating_requirement"
BIDDING: Final = "bidding_requirement"
TOTALS: Final = (*COMPONENTS, OPERATING, BIDDING)

_NO_GAPS: Final = GapSummary()
_NO_ALERTS: Final = AlertState()


@mypyc_attr(acyclic=True, free_list_len=1)
class TotalsSnapshot:
    """A customer's totals as of its change number `sequence`. A total that is left out is zero."""

    __slots__ = ("alerted", "cents", "credit_state", "gap_summary", "posted_credit", "sequence")

    def __init__(
        self,
        cents: dict[str, Cents],
        sequence: int = 0,
        gap_summary: GapSummary = _NO_GAPS,
        posted_credit: PostedCredit | None = None,
        alerted: AlertState = _NO_ALERTS,
        credit_state: CreditState = NO_CREDIT_STATE,
    ) -> None:
        self.cents = cents
        self.sequence = sequence
        self.gap_summary = gap_summary
        self.posted_credit = posted_credit
        self.alerted = alerted
        self.credit_state = credit_state

    def with_credit_state(self, state: CreditState) -> "TotalsSnapshot":
        return TotalsSnapshot(
            self.cents, self.sequence, self.gap_summary, self.posted_credit, self.alerted, state
        )

    def totals(self) -> dict[str, Decimal]:
        return {name: dollars(self.cents.get(name, 0)) for name in TOTALS}

    def credit(self) -> CreditStatus | None:
        return status(self.posted_credit, self.cents) if self.posted_credit else None

    def less(self, other: "TotalsSnapshot") -> "TotalsSnapshot":
        return TotalsSnapshot({name: self.cents.get(name, 0) - other.cents.get(name, 0) for name in TOTALS})


def label(total: str) -> str:
    spelt = {"energy_ancillary": "Energy and ancillary", "true_up": "True-up"}
    short = total in ("ucap", "tcc", "wtsc", "dadrp", "dsasp")
    return total.upper() if short else spelt.get(total) or total.replace("_", " ").capitalize()
