"""Missing months, days and hours, in words."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import groupby
from typing import TypeAlias

from bidcredit.tariff.calendar import HOUR, Instant, Month, in_new_york, month_name

Run: TypeAlias = tuple[int, int]
"""The first and the last."""

_RUNS_LISTED = 10


def name_hour(hour: Instant) -> str:
    return f"{in_new_york(hour):%Y-%m-%d %H:%M %Z}"


def name_time(moment: Instant) -> str:
    return in_new_york(moment).isoformat()


def list_months(months: Iterable[Month]) -> str:
    return list_runs(_runs(months), month_name)


def list_days(days: Iterable[date]) -> str:
    return list_runs(_runs(map(date.toordinal, days)), lambda day: str(date.fromordinal(day)))


def list_hours(hours: Iterable[Instant]) -> str:
    return list_runs(_runs(hour // HOUR for hour in hours), lambda number: name_hour(number * HOUR))


def list_runs(runs: Sequence[Run], name: Callable[[int], str] = name_hour) -> str:
    listed = [
        name(first) + (f" to {name(last)}" if last > first else "") for first, last in runs[:_RUNS_LISTED]
    ]
    more = len(runs) - _RUNS_LISTED
    return "; ".join(listed) + (f"; and {more} more" if more > 0 else "")


def _runs(numbers: Iterable[int]) -> list[Run]:
    grouped = groupby(enumerate(sorted(numbers)), key=lambda each: each[1] - each[0])
    return [(run[0], run[-1]) for run in ([number for _, number in each] for _, each in grouped)]
