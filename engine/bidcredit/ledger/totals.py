"""A customer's totals by name, and the running sums behind them."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from heapq import nsmallest
from typing import NamedTuple

from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.credit import Posted
from bidcredit.ledger.figures import Figure, Gap
from bidcredit.tariff.units import Cents, dollars

FROM_BIDS = ("import", "export", "wheel", "external_settled", "virtual_bids", "virtual_settled")
_FROM_SLOTS = ("import", "export", "wheel", "virtual_bids")
COMPONENTS = (*FROM_BIDS, "energy_ancillary", "ucap", "tcc", "wtsc", "dadrp", "dsasp", "true_up")
OPERATING = "operating_requirement"
BIDDING = "bidding_requirement"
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

    cents: Mapping[str, Cents]
    sequence: int = 0
    marks: Marks = Marks()
    posted: Posted | None = None
    alerted: Alerted = Alerted()

    def totals(self) -> dict[str, Decimal]:
        return {name: dollars(self.cents.get(name, 0)) for name in TOTALS}

    def credit(self) -> CreditStatus | None:
        return self.posted.status(self.cents) if self.posted else None

    def less(self, other: "Standing") -> "Standing":
        return Standing({name: self.cents.get(name, 0) - other.cents.get(name, 0) for name in TOTALS})


def label(total: str) -> str:
    spelt = {"energy_ancillary": "Energy and ancillary", "true_up": "True-up"}
    short = total in ("ucap", "tcc", "wtsc", "dadrp", "dsasp")
    return total.upper() if short else spelt.get(total) or total.replace("_", " ").capitalize()


class RunningTotals:
    """Sums that move by the difference whenever one of the figures in them is replaced."""

    def __init__(self) -> None:
        self.waiting_facts = 0
        self._cents: dict[str, Cents] = {}
        self._unpriced = self._provisional = 0
        self._gaps: Counter[Gap] = Counter()
        self._missing: tuple[str, ...] | None = ()

    def set(self, total: str, amount: Cents) -> None:
        if amount:
            self._cents[total] = amount
        else:
            self._cents.pop(total, None)

    def replace(self, total: str, old: Figure, new: Figure) -> None:
        self.set(total, self._cents.get(total, 0) + new.amount_cents - old.amount_cents)
        self._unpriced += new.unpriced_terms - old.unpriced_terms
        self._provisional += new.provisional_terms - old.provisional_terms
        self.waiting_facts += new.waiting_facts - old.waiting_facts
        if new.gaps != old.gaps:
            for gaps, sign in ((new.gaps, 1), (old.gaps, -1)):
                for gap in gaps:
                    self._count_gap(gap, sign)

    def make_up_to(self, standing: Standing) -> None:
        """For a book that has only some of its slots: stands in for the others, which must not change."""
        for total in _FROM_SLOTS:
            self.set(total, standing.cents.get(total, 0))
        self._unpriced, self._provisional, self.waiting_facts, _ = standing.marks

    def gaps(self) -> frozenset[Gap]:
        return frozenset(self._gaps)

    def cents(self) -> dict[str, Cents]:
        """26.4.2: the Operating Requirement is the sum of the components. Zeros are left out."""
        cents = self._cents.copy()
        if operating := sum(cents.values()) - cents.get(BIDDING, 0):
            cents[OPERATING] = operating
        return cents

    def marks(self) -> Marks:
        if self._missing is None:
            self._missing = tuple(gap.what for gap in nsmallest(MOST_NAMED, self._gaps))
        return Marks(self._unpriced, self._provisional, self.waiting_facts, self._missing)

    def _count_gap(self, gap: Gap, sign: int) -> None:
        before = self._gaps[gap]
        self._gaps[gap] = after = before + sign
        if not after:
            del self._gaps[gap]
        if not (before and after):
            self._missing = None
