"""New York time: market days, months, Capability Periods, holidays and the three-day rule."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from typing import Final, TypeAlias
from zoneinfo import ZoneInfo

from mypy_extensions import i64

NEW_YORK = ZoneInfo("America/New_York")

Instant: TypeAlias = int
"""Microseconds since 1970-01-01T00:00Z."""
Month: TypeAlias = int
"""Months since January of the year 0, so that they can be added and compared."""

SECOND: Final = 1_000_000
HOUR: Final = 3600 * SECOND

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_EPOCH_DAY: Final = _EPOCH.toordinal()
_MAY: Month = 4

_DAM_CLOSE = time(5)
"""On the day before the market day."""
_HAM_LEAD: Final = 75 * 60 * SECOND


def instant(moment: datetime) -> Instant:
    """From its fields, since subtracting two datetimes takes twice as long."""
    offset = moment.tzinfo.utcoffset(moment) if moment.tzinfo else None
    if offset is None:
        raise TypeError(f"{moment} has no UTC offset")
    hours: i64 = (moment.toordinal() - _EPOCH_DAY - offset.days) * 24 + moment.hour
    seconds: i64 = hours * 3600 + moment.minute * 60 + moment.second - offset.seconds
    return seconds * SECOND + moment.microsecond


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


def first_day(month: Month) -> date:
    return date(month // 12, month % 12 + 1, 1)


def day_start(day: date) -> Instant:
    return instant(datetime.combine(day, time(), NEW_YORK))


def month_start(month: Month) -> Instant:
    return day_start(first_day(month))


def days_in(month: Month) -> int:
    return (first_day(month + 1) - first_day(month)).days


def hours_in(month: Month) -> int:
    return (month_start(month + 1) - month_start(month)) // HOUR


@lru_cache(maxsize=1 << 12)
def hours_in_day(day: date) -> int:
    return (day_start(day + timedelta(days=1)) - day_start(day)) // HOUR


def capability_period(month: Month) -> range:
    """May to October, or November to April."""
    first = month - (month - _MAY) % 6
    return range(first, first + 6)


def is_summer(month: Month) -> bool:
    return capability_period(month).start % 12 == _MAY


def prior_equivalent_period(month: Month) -> range:
    return capability_period(month - 12)


def prior_summer(month: Month) -> range:
    """The last Summer Capability Period that has ended."""
    return capability_period(month - (12 if is_summer(month) else 6))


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


def counts_from(day: date, days_before_dam_close: int) -> Instant:
    """26.4.2.2.1(1), .2(1), .2(3)i, .3(1) and .3(3): when a market day's pending bids start to count."""
    return instant(datetime.combine(day - timedelta(days=1 + days_before_dam_close), _DAM_CLOSE, NEW_YORK))


def market_closes(market: str, hour: Instant) -> Instant:
    return counts_from(market_day(hour), 0) if market == "dam" else hour - _HAM_LEAD


def last_counted_day(clock: Instant, days_before_dam_close: int) -> date:
    """The latest market day whose pending bids count at `clock`."""
    day = market_day(clock) + timedelta(days=1 + days_before_dam_close)
    return day if counts_from(day, days_before_dam_close) <= clock else day - timedelta(days=1)
