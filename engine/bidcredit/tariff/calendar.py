"""New York time: market days, months, holidays and the three-day rule."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from typing import TypeAlias
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")

Instant: TypeAlias = int
"""Microseconds since 1970-01-01T00:00Z."""
Month: TypeAlias = int
"""Months since January of the year 0, so that they can be added and compared."""

SECOND: Instant = 1_000_000
HOUR: Instant = 3600 * SECOND

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

# The DAM closes at 05:00 on the day before the market day, and pending bids count from three days earlier.
_DAM_CLOSE = time(5)
_DAYS_AHEAD = timedelta(days=1 + 3)


def instant(moment: datetime) -> Instant:
    return (moment - _EPOCH) // _MICROSECOND


@lru_cache(maxsize=1 << 14)
def in_new_york(moment: Instant) -> datetime:
    return (_EPOCH + timedelta(microseconds=moment)).astimezone(NEW_YORK)


def market_day(hour: Instant) -> date:
    return in_new_york(hour).date()


def month_of(day: date) -> Month:
    return day.year * 12 + day.month - 1


def parse_month(text: str) -> Month:
    """From YYYY-MM."""
    return month_of(date.fromisoformat(f"{text}-01"))


def month_name(month: Month) -> str:
    return f"{month // 12:04}-{month % 12 + 1:02}"


def month_start(month: Month) -> Instant:
    return instant(datetime(month // 12, month % 12 + 1, 1, tzinfo=NEW_YORK))


def _first(weekday: int, on_or_after: date) -> date:
    return on_or_after + timedelta(days=(weekday - on_or_after.weekday()) % 7)


@cache
def holidays(year: int) -> frozenset[date]:
    """The six NERC holidays. One on a Sunday is kept on the Monday; one on a Saturday does not move."""
    new_year, independence, christmas = date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)
    memorial = _first(MONDAY, date(year, 5, 25))
    labor = _first(MONDAY, date(year, 9, 1))
    thanksgiving = _first(THURSDAY, date(year, 11, 22))
    return frozenset(
        day + timedelta(days=1) if day.weekday() == SUNDAY else day
        for day in (new_year, memorial, independence, labor, thanksgiving, christmas)
    )


def is_weekend_or_holiday(day: date) -> bool:
    return day.weekday() >= SATURDAY or day in holidays(day.year)


def counts_from(day: date) -> Instant:
    """26.4.2.2.1(1), .2(1), .2(3)i, .3(1) and .3(3): when a market day's pending bids start to count."""
    return instant(datetime.combine(day - _DAYS_AHEAD, _DAM_CLOSE, NEW_YORK))


def last_counted_day(clock: Instant) -> date:
    """The latest market day whose pending bids count at `clock`."""
    day = market_day(clock) + _DAYS_AHEAD
    return day if counts_from(day) <= clock else day - timedelta(days=1)
