"""One customer's clock, and the market days that the three-day rule has reached."""

from datetime import date, timedelta

from bidcredit.ledger.position import Position
from bidcredit.tariff.calendar import Instant, counts_from, last_counted_day


class Clock:
    """The latest `at` among a customer's accepted events and the market's clock.

    A held fact moves the clock like any other, but its bid may reject it later. The clock then goes back,
    or else totals would depend on whether the bid or the bad fact came first.
    """

    def __init__(self) -> None:
        self.now: Instant = 0
        self.last_counted_day = date.min
        self._same_day = range(0)
        """The instants over which `last_counted_day` stays as it is."""
        self._certain: Instant = 0
        self._held: dict[tuple[str, Instant], Instant] = {}

    def advance(self, at: Instant) -> None:
        if at > self._certain:
            self._certain = at
            self._set(max(self.now, at))

    def observe(self, position: Position) -> None:
        """Takes in all of a position's facts, after its held ones have changed or on loading."""
        for fact in position.facts():
            self.advance(fact.at)
        key = position.bid_id, position.hour
        if position.held:
            self._held[key] = max(held.fact.at for held in position.held)
            self._set(max(self.now, self._held[key]))
        elif self._held.pop(key, 0) == self.now > self._certain:
            self._set(max([self._certain, *self._held.values()]))

    def _set(self, now: Instant) -> None:
        self.now = now
        if now not in self._same_day:
            day = self.last_counted_day = last_counted_day(now)
            self._same_day = range(counts_from(day), counts_from(day + timedelta(days=1)))
