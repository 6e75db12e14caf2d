"""Hours that are numbered within their day, as HE1 to HE24 are."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from bidcredit.files.numbers import BadCell
from bidcredit.files.times import Stamp
from bidcredit.prices.hints import Stamps
from bidcredit.tariff.calendar import HOUR, Instant, day_start, hours_in_day

HOUR_LABEL = re.compile(
    r"(?i)(?:(?P<ending>he|hour[ _]?ending)|(?P<beginning>hb|hour[ _]?beginning)|hour|hr?)?[ _]?"
    r"(?P<number>[01]?[0-9]|2[0-5])(?:[.,]0+|:00(?::00)?)? ?(?P<again>[*x])?"
)

_REPEAT = 25
"""As an hour beginning, NYISO's number for the second 01:00."""


class Hour(NamedTuple):
    start: int
    again: bool = False


def stamps_shown(labels: Sequence[str]) -> Stamps | None:
    """By HE or HB, or else by an hour 0 or an hour 24."""
    matches = [match for match in map(HOUR_LABEL.fullmatch, labels) if match]
    shown = {stamps for stamps in Stamps if any(match[stamps.value] for match in matches)}
    numbers = {int(match["number"]) for match in matches}
    shown = shown or {
        stamps for number, stamps in ((0, Stamps.BEGINNING), (24, Stamps.ENDING)) if number in numbers
    }
    return shown.pop() if len(shown) == 1 else None


def read_hour(label: str, stamps: Stamps) -> Hour:
    match = HOUR_LABEL.fullmatch(label)
    if match and not any(match[other.value] for other in Stamps if other is not stamps):
        start = int(match["number"]) - (stamps is Stamps.ENDING)
        if start >= 0:
            return Hour(1, True) if start == _REPEAT else Hour(start, bool(match["again"]))
    raise BadCell(f"is not an hour {stamps}. Write {'1 to 24' if stamps is Stamps.ENDING else '0 to 23'}")


def on_clock_change(day: date, hours: Sequence[Hour]) -> list[Instant | None]:
    """When each of one location's hours begins, in the order given. None where that is in doubt.

    Some files follow the clock and some count from midnight. A whole day reads the same either way.
    """
    length, hours = hours_in_day(day), list(hours)
    if length == 25 and len(hours) > 2 and hours[1] == Hour(1) and hours[2] in (Hour(1), Hour(24)):
        hours[2] = Hour(1, True)
    if len(order := sorted(set(hours))) == length:
        return [day_start(day) + order.index(hour) * HOUR for hour in hours]
    may_be_counted = Hour(24 if length == 25 else 2) in hours
    return [
        None if may_be_counted and hour.start else _by_clock(day, hour, Hour(1, True) in order)
        for hour in hours
    ]


def _by_clock(day: date, hour: Hour, marks_repeat: bool) -> Instant | None:
    if hour.start > 23:
        return None
    first, second = Stamp(day, timedelta(hours=hour.start), None).instants()
    if first == second:
        return None if hour.again else first
    return (second if hour.again else first) if marks_repeat else None
