"""The running sums behind a customer's totals."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Callable

from bidcredit.ledger.totals.gaps import MOST_NAMED, GapSummary
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, TOTALS, TotalsSnapshot
from bidcredit.ledger.totals.terms import DataGap, Subtotal
from bidcredit.tariff.units import Cents

_FROM_SLOTS = ("import", "export", "wheel", "virtual_bids")
_OUT_OF_DATE = -1, -1, -1


class RunningTotals:
    """Sums that move by the difference whenever one of the subtotals in them is replaced."""

    def __init__(self) -> None:
        self.waiting_facts = 0
        self._cents: dict[str, Cents] = {}
        self._sum: Cents = 0
        self._unpriced = self._provisional = 0
        self._estimated = self._overdue = self._overdue_cents = 0
        self._gaps: Counter[DataGap] = Counter()
        self._in_order: list[DataGap] = []
        self._was_there: dict[DataGap, bool] | None = None
        self._missing: tuple[str, ...] | None = ()
        self._gap_summary, self._summarised = GapSummary(), (0, 0, 0)

    def set(self, total: str, amount: Cents) -> None:
        before = self._cents.get(total, 0)
        self._sum += amount - before
        if not amount:
            self._cents.pop(total, None)
            return
        self._cents[total] = amount
        if not before:
            # In one order, so that the same events always give the same bytes.
            self._cents = {name: self._cents[name] for name in TOTALS if name in self._cents}

    def replace(self, total: str, old: Subtotal, new: Subtotal) -> None:
        if new.amount_cents != old.amount_cents:
            self.set(total, self._cents.get(total, 0) + new.amount_cents - old.amount_cents)
        self._unpriced += new.unpriced_terms - old.unpriced_terms
        self._provisional += new.provisional_terms - old.provisional_terms
        self.waiting_facts += new.waiting_facts - old.waiting_facts
        if (new.gaps or old.gaps) and new.gaps != old.gaps:
            for gaps, sign in ((new.gaps, 1), (old.gaps, -1)):
                for gap in gaps:
                    self._count_gap(gap, sign)

    def count_estimated(self, positions: int) -> None:
        if positions:
            self._estimated += positions
            self._summarised = _OUT_OF_DATE

    def count_overdue(self, positions: int, amount: Cents) -> None:
        if positions or amount:
            self._overdue += positions
            self._overdue_cents += amount
            self._summarised = _OUT_OF_DATE

    def make_up_to(self, snapshot: TotalsSnapshot) -> None:
        """For a book that has only some of its slots: stands in for the others, which must not change."""
        for total in _FROM_SLOTS:
            self.set(total, snapshot.cents.get(total, 0))
        self._unpriced, self._provisional = (
            snapshot.gap_summary.unpriced_terms,
            snapshot.gap_summary.provisional_terms,
        )
        self.waiting_facts = snapshot.gap_summary.waiting_facts
        gaps = snapshot.gap_summary
        self.count_estimated(gaps.estimated_positions - self._estimated)
        self.count_overdue(gaps.overdue_positions - self._overdue, gaps.overdue_cents - self._overdue_cents)

    def add_gaps(self, gaps: list[DataGap]) -> None:
        """Those of the slots for which `make_up_to` stands in."""
        for gap in gaps:
            self._count_gap(gap, 1)

    def gaps(self) -> frozenset[DataGap]:
        return frozenset(self._gaps)

    def gaps_raised_by(self, action: Callable[[], object]) -> list[DataGap]:
        """In order, those that there are after it and were not before."""
        was_there: dict[DataGap, bool] = {}
        self._was_there = was_there
        try:
            action()
        finally:
            self._was_there = None
        return sorted([gap for gap, was in was_there.items() if not was and gap in self._gaps])

    def cents(self) -> dict[str, Cents]:
        """26.4.2: the Operating Requirement is the sum of the components. Zeros are left out."""
        cents = self._cents.copy()
        if operating := self._sum - cents.get(BIDDING, 0):
            cents[OPERATING] = operating
        return cents

    def gap_summary(self) -> GapSummary:
        """The same object for as long as they stay the same, which makes them quick to compare."""
        counts = self._unpriced, self._provisional, self.waiting_facts
        if self._missing is None or counts != self._summarised:
            if self._missing is None:
                self._missing = tuple(gap.what for gap in self._in_order[:MOST_NAMED])
            self._gap_summary = GapSummary(
                *counts, self._missing, self._estimated, self._overdue, self._overdue_cents
            )
            self._summarised = counts
        return self._gap_summary

    def _count_gap(self, gap: DataGap, sign: int) -> None:
        before = self._gaps[gap]
        if self._was_there is not None:
            self._was_there.setdefault(gap, bool(before))
        self._gaps[gap] = after = before + sign
        if not after:
            del self._gaps[gap], self._in_order[bisect_left(self._in_order, gap)]
        elif not before:
            insort(self._in_order, gap)
        if not (before and after):
            self._missing = None
