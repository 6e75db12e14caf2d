"""Missing months, days and hours, in words."""

from collections.abc import Callable, Iterable
from datetime import date
from itertools import groupby

from bidcredit.tariff.calendar import HOUR, Instant, Month, in_new_york, month_name

_RUNS_LISTED = 10


def list_months(months: Iterable[Month]) -> str:
    return _list_runs(months, month_name)


def list_days(days: Iterable[date]) -> str:
    return _list_runs(map(date.toordinal, days), lambda day: str(date.fromordinal(day)))


def list_hours(hours: Iterable[Instant]) -> str:
    numbers = (hour // HOUR for hour in hours)
    return _list_runs(numbers, lambda number: f"{in_new_york(number * HOUR):%Y-%m-%d %H:%M %Z}")


def _list_runs(numbers: Iterable[int], name: Callable[[int], str]) -> str:
    grouped = groupby(enumerate(sorted(numbers)), key=lambda each: each[1] - each[0])
    runs = [[number for _, number in run] for _, run in grouped]
    listed = [name(run[0]) + (f" to {name(run[-1])}" if run[1:] else "") for run in runs[:_RUNS_LISTED]]
    more = len(runs) - _RUNS_LISTED
    return "; ".join(listed) + (f"; and {more} more" if more > 0 else "")
