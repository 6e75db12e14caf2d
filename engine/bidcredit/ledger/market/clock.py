"""One customer's clock, and the market days that the three-day rule has reached."""

from datetime import date, timedelta

from msgspec.structs import replace

from bidcredit.ledger.facts.position import Position
from bidcredit.tariff.calendar import Instant, counts_from, day_start, last_counted_day, market_day
from bidcredit.tariff.edition import External

_DAY = timedelta(days=1)


class CustomerClock:
    """The latest `at` among a customer's accepted events and the market's clock.

    A held fact moves the clock like any other, but its bid may reject it later. The clock then goes back,
    or else totals would depend on whether the bid or the bad fact came first.
    """

    def __init__(self, rule: External) -> None:
        self._rule = rule
        self.now: Instant = 0
        self.today = self.last_counted_day = date.min
        self._same_days = 0, 0
        """The instants over which those two days stay as they are."""
        self.certain: Instant = 0
        """It leaves held facts out, and so never goes back. Estimates and overdue positions follow it."""
        self._held: dict[tuple[str, Instant], Instant] = {}

    def advance(self, at: Instant) -> None:
        if at > self.certain:
            self.certain = at
            self._set(max(self.now, at))

    def hold(self, at: Instant) -> None:
        """For a what-if: stands in for the held facts of positions that it has not read."""
        if at > self.now:
            self._held["", 0] = at
            self._set(at)

    def count_every_day(self) -> None:
        """For a what-if: lifts the three-day rule."""
        self._rule = replace(self._rule, pending_bids_wait=False)
        self.last_counted_day = date.max

    def observe(self, position: Position) -> None:
        """Takes in all of a position's facts, after its held ones have changed or on loading."""
        self.advance(position.latest_at())
        key = position.bid_id, position.hour
        if position.held:
            latest = self._held[key] = max([held.fact.at for held in position.held])
            self._set(max(self.now, latest))
        elif self._held and self._held.pop(key, 0) == self.now > self.certain:
            self._set(max([self.certain, *self._held.values()]))

    def _set(self, now: Instant) -> None:
        self.now = now
        if self._same_days[0] <= now < self._same_days[1]:
            return
        self.today = market_day(now)
        start, end = day_start(self.today), day_start(self.today + _DAY)
        if self._rule.pending_bids_wait:
            ahead = self._rule.days_before_dam_close
            day = self.last_counted_day = last_counted_day(now, ahead)
            start, end = max(start, counts_from(day, ahead)), min(end, counts_from(day + _DAY, ahead))
        else:
            self.last_counted_day = date.max
        self._same_days = start, end
