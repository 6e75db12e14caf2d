"""What a bid's results are taken to be when nobody reports them. These rules are ours, and not NYISO's."""

from calendar import FRIDAY
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Final

from bidcredit.tariff.calendar import HOUR, NEW_YORK, Instant, day_start, instant, market_day
from bidcredit.tariff.curves import Block
from bidcredit.tariff.units import Cents, Mwh, Price, to_cents

OVERDUE_AFTER: Final = 72 * HOUR
"""From the start of a position's hour."""

_WEEK: Final = timedelta(days=7)
_FRIDAY_TO_PAID: Final = timedelta(days=8)


def cleared(blocks: Sequence[Block], lbmp: Price, *, sells: bool) -> Mwh:
    """A seller's blocks clear at or below the LBMP, and a buyer's at or above it."""
    return sum([mwh for price, mwh in blocks if (price <= lbmp if sells else price >= lbmp)])


def amount_owed(scheduled: Mwh, actual: Mwh, dam_lbmp: Price, rt_lbmp: Price, *, sells: bool) -> Cents:
    """A buyer pays for its schedule a day ahead, and for the difference in real time. No virtual flows."""
    bought = scheduled * dam_lbmp + (actual - scheduled) * rt_lbmp
    return to_cents(-bought if sells else bought)


def scheduled_at(day: date) -> Instant:
    """When a market day's day-ahead schedules and prices are taken as posted."""
    return instant(datetime.combine(day - timedelta(days=1), time(11), NEW_YORK))


def settles_at(day: date) -> Instant:
    """When a market day's external transactions are taken as settled."""
    return instant(datetime.combine(day + timedelta(days=2), time(8), NEW_YORK))


def last_settled_day(now: Instant) -> date:
    day = market_day(now) - timedelta(days=2)
    return day if settles_at(day) <= now else day - timedelta(days=1)


def paid_at(day: date) -> Instant:
    """When the day's billing week, Saturday to Friday, is taken as paid: at the end of the next Friday.

    The ledger knows a week by this instant.
    """
    return day_start(day + timedelta(days=(FRIDAY - day.weekday()) % 7) + _FRIDAY_TO_PAID)


def week_ending(paid: Instant) -> date:
    return market_day(paid) - _FRIDAY_TO_PAID


def hours_of_week(paid: Instant) -> list[Instant]:
    day = market_day(paid)
    return list(range(day_start(day - 2 * _WEEK), day_start(day - _WEEK), HOUR))
