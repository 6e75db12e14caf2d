"""A customer's utilisation crossing a level, either way."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from bidcredit.events.base import Event
from bidcredit.events.fields import FORMAT
from bidcredit.events.messages import CreditAlert
from bidcredit.ledger.changes import OwnCause, cause_of
from bidcredit.ledger.credit import Ratio
from bidcredit.ledger.totals import BIDDING, OPERATING, Alerted, Standing
from bidcredit.tariff.units import dollars

DEFAULT_LEVELS = (Decimal(80), Decimal(100))


class Crossing(NamedTuple):
    customer: str
    standing: Standing
    sequence: int
    level: Decimal
    rising: bool
    at: datetime
    event: Event | OwnCause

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
            credit=self.standing.posted.status(self.standing.cents),
            operating_requirement=dollars(self.standing.cents.get(OPERATING, 0)),
            bidding_requirement=dollars(self.standing.cents.get(BIDDING, 0)),
        )


def cross_levels(
    customer: str, standing: Standing, levels: Sequence[Decimal], at: datetime, event: Event | OwnCause
) -> tuple[Standing, list[Crossing]]:
    """The standing with its alerts noted, and one crossing for each level, in the order of passing."""
    if standing.posted is None:
        return standing, []
    used, before = standing.posted.utilisation(standing.cents), standing.alerted
    reached = tuple([level for level in levels if used is None or _reaches(used, level)])
    if reached == before.levels:
        return standing, []
    # A level that is no longer configured is forgotten without an alert.
    moves = [(level, False) for level in reversed(before.levels) if level in levels and level not in reached]
    moves += [(level, True) for level in reached if level not in before.levels]
    standing = standing._replace(alerted=Alerted(reached, before.sequence + len(moves)))
    numbered = enumerate(moves, start=before.sequence + 1)
    return standing, [Crossing(customer, standing, number, *move, at, event) for number, move in numbered]


def _reaches(used: Ratio, percent: Decimal) -> bool:
    numerator, denominator = percent.as_integer_ratio()
    return 100 * used[0] * denominator >= numerator * used[1]
