"""Checks that a record's hours and intervals cover their time exactly once."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import TypeVar

from bidcredit.guarantees.records import Hourly, Interval
from bidcredit.guarantees.working import Incomputable, clock_time
from bidcredit.tariff.calendar import HOUR, SECOND, Instant, day_start, instant

_H = TypeVar("_H", bound=Hourly)


def hours_of(day: date) -> range:
    return range(day_start(day), day_start(day + timedelta(days=1)), HOUR)


def hour_of(moment: Instant) -> Instant:
    return moment - moment % HOUR


def by_hour(hours: Sequence[_H]) -> dict[Instant, _H]:
    found: dict[Instant, _H] = {}
    for each in hours:
        if (hour := instant(each.hour)) in found:
            raise Incomputable(f"the hour {clock_time(hour)} is given twice. Keep one.")
        found[hour] = each
    return found


def whole_day(hours: Sequence[_H], day: date) -> dict[Instant, _H]:
    found, wanted = by_hour(hours), hours_of(day)
    for hour in found:
        if hour not in wanted:
            raise Incomputable(f"the hour {clock_time(hour)} is not in the day. Check its date and offset.")
    for hour in wanted:
        if hour not in found:
            raise Incomputable(
                f"the hour {clock_time(hour)} is missing. Give all {len(wanted)} of the day's, idle ones too."
            )
    return found


def check_cover(intervals: Sequence[Interval], start: Instant, end: Instant) -> None:
    """The intervals are in order."""
    reached = start
    for interval in intervals:
        begins = instant(interval.start)
        ends = begins + interval.seconds * SECOND
        if begins < start or ends > end:
            raise Incomputable(
                f"the interval at {clock_time(begins)} is not within {clock_time(start)} to "
                f"{clock_time(end)}. Correct or remove it."
            )
        if begins < reached:
            raise Incomputable(
                f"the interval at {clock_time(begins)} overlaps one that ends at {clock_time(reached)}. "
                "Correct its start, or that one's seconds."
            )
        _check_no_gap(reached, begins)
        reached = ends
    _check_no_gap(reached, end)


def check_day_cover(intervals: Sequence[Interval], day: date) -> None:
    hours = hours_of(day)
    check_cover(intervals, hours.start, hours.stop)
    for interval in intervals:
        if (begins := instant(interval.start)) % HOUR + interval.seconds * SECOND > HOUR:
            raise Incomputable(f"the interval at {clock_time(begins)} runs into the next hour. Split it.")


def _check_no_gap(reached: Instant, resumes: Instant) -> None:
    if reached < resumes:
        raise Incomputable(f"no interval covers {clock_time(reached)} to {clock_time(resumes)}. Add one.")
