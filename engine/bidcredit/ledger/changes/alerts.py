"""A customer's utilisation crossing a level, either way."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from bidcredit.events.messages import CreditAlert
from bidcredit.events.values import FORMAT
from bidcredit.ledger.changes.totals_change import Reason, cause_of
from bidcredit.ledger.totals.gaps import Alerted
from bidcredit.ledger.totals.headroom import Ratio, status, utilisation
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, Standing
from bidcredit.tariff.units import dollars

DEFAULT_LEVELS = (Decimal(80), Decimal(100))


class Crossing:
    def __init__(
        self,
        customer: str,
        standing: Standing,
        sequence: int,
        level: Decimal,
        rising: bool,
        at: datetime,
        event: Reason,
    ) -> None:
        self.customer = customer
        self.standing = standing
        self.sequence = sequence
        self.level = level
        self.rising = rising
        self.at = at
        self.event = event

    def message(self, generation: int = 1) -> CreditAlert:
        assert self.standing.posted
        return CreditAlert(
            format=FORMAT,
            customer=self.customer,
            generation=generation,
            sequence=self.sequence,
            at=self.at,
            cause=cause_of(self.event),
            level_percent=self.level,
            direction="up" if self.rising else "down",
            credit=status(self.standing.posted, self.standing.cents),
            operating_requirement=dollars(self.standing.cents.get(OPERATING, 0)),
            bidding_requirement=dollars(self.standing.cents.get(BIDDING, 0)),
        )


class Levels:
    """The percentages at which alerts are sent."""

    def __init__(self, levels: Sequence[Decimal]) -> None:
        levels = sorted(levels)
        self._ratios = [level.as_integer_ratio() for level in levels]
        self._lowest = [tuple(levels[:count]) for count in range(len(levels) + 1)]
        self._levels = levels

    def cross(
        self, customer: str, standing: Standing, at: datetime, event: Reason, crossings: list[Crossing]
    ) -> Standing:
        """The standing with its alerts noted. A crossing is added for each level, in the order of passing."""
        if standing.posted is None:
            return standing
        reached, before = self._reached(utilisation(standing.posted, standing.cents)), standing.alerted
        if reached == before.levels:
            return standing
        # A level that is no longer configured is forgotten without an alert.
        left = [level for level in reversed(before.levels) if level in self._levels and level not in reached]
        moves = [(level, False) for level in left]
        moves += [(level, True) for level in reached if level not in before.levels]
        alerted = Alerted(reached, before.sequence + len(moves))
        standing = Standing(standing.cents, standing.sequence, standing.marks, standing.posted, alerted)
        for number, (level, rising) in enumerate(moves, start=before.sequence + 1):
            crossings.append(Crossing(customer, standing, number, level, rising, at, event))
        return standing

    def _reached(self, used: Ratio | None) -> tuple[Decimal, ...]:
        count = 0
        for numerator, denominator in self._ratios:
            count += used is None or 100 * used[0] * denominator >= numerator * used[1]
        return self._lowest[count]
