"""A customer's utilisation crossing a level, either way."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from bidcredit.events.messages import CreditAlert
from bidcredit.events.values import FORMAT
from bidcredit.ledger.changes.totals_change import ChangeCause, cause_of
from bidcredit.ledger.totals.gaps import AlertState
from bidcredit.ledger.totals.headroom import Ratio, status, utilisation
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, TotalsSnapshot
from bidcredit.tariff.units import dollars

DEFAULT_LEVELS = (Decimal(80), Decimal(100))


class AlertCrossing:
    def __init__(
        self,
        customer: str,
        snapshot: TotalsSnapshot,
        sequence: int,
        level: Decimal,
        rising: bool,
        at: datetime,
        event: ChangeCause,
    ) -> None:
        self.customer = customer
        self.snapshot = snapshot
        self.sequence = sequence
        self.level = level
        self.rising = rising
        self.at = at
        self.event = event

    def message(self, generation: int = 1) -> CreditAlert:
        assert self.snapshot.posted_credit
        return CreditAlert(
            format=FORMAT,
            customer=self.customer,
            generation=generation,
            sequence=self.sequence,
            at=self.at,
            cause=cause_of(self.event),
            level_percent=self.level,
            direction="up" if self.rising else "down",
            credit=status(self.snapshot.posted_credit, self.snapshot.cents),
            operating_requirement=dollars(self.snapshot.cents.get(OPERATING, 0)),
            bidding_requirement=dollars(self.snapshot.cents.get(BIDDING, 0)),
        )


class AlertLevels:
    """The percentages at which alerts are sent."""

    def __init__(self, levels: Sequence[Decimal]) -> None:
        levels = sorted(levels)
        self._ratios = [level.as_integer_ratio() for level in levels]
        self._lowest = [tuple(levels[:count]) for count in range(len(levels) + 1)]
        self._levels = levels

    def cross(
        self,
        customer: str,
        snapshot: TotalsSnapshot,
        at: datetime,
        event: ChangeCause,
        crossings: list[AlertCrossing],
    ) -> TotalsSnapshot:
        """The snapshot with its alerts noted. A crossing is added for each level, in the order of passing."""
        if snapshot.posted_credit is None:
            return snapshot
        reached, before = self._reached(utilisation(snapshot.posted_credit, snapshot.cents)), snapshot.alerted
        if reached == before.levels:
            return snapshot
        # A level that is no longer configured is forgotten without an alert.
        left = [level for level in reversed(before.levels) if level in self._levels and level not in reached]
        moves = [(level, False) for level in left]
        moves += [(level, True) for level in reached if level not in before.levels]
        alerted = AlertState(reached, before.sequence + len(moves))
        snapshot = TotalsSnapshot(
            snapshot.cents,
            snapshot.sequence,
            snapshot.gap_summary,
            snapshot.posted_credit,
            alerted,
            snapshot.credit_state,
        )
        for number, (level, rising) in enumerate(moves, start=before.sequence + 1):
            crossings.append(AlertCrossing(customer, snapshot, number, level, rising, at, event))
        return snapshot

    def _reached(self, used: Ratio | None) -> tuple[Decimal, ...]:
        count = 0
        for numerator, denominator in self._ratios:
            count += used is None or 100 * used[0] * denominator >= numerator * used[1]
        return self._lowest[count]
