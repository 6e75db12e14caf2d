"""The hour that a row is for, however it is numbered."""

import re
from datetime import date, timedelta
from functools import lru_cache

from bidcredit.files.numbers import BadCell
from bidcredit.files.times import ZONES, Stamp, read_clock
from bidcredit.tariff.calendar import HOUR, Instant, day_start, hours_in_day

LABEL = re.compile(
    r"(?i)(?P<prefix>h[be])? ?(?P<number>[0-9]{1,2})(?:[.,]0+)?(?P<again>[*x])? ?(?P<zone>e[ds]t)?"
)

_AN_HOUR = timedelta(hours=1)
_REPEAT = 25
_TO = re.compile(r"(?i) ?(?:-|\u2013|\u2014|\.\.|to|thru|through) ?")
_AND = re.compile(r"(?i) ?(?:[,;&+]|and) ?")
_LONGEST_LIST = 160


@lru_cache(maxsize=1 << 12)
def spans_in(text: str) -> tuple[tuple[str, str], ...]:
    """The first and last labels of each part of `16`, `HE8-HE23` or `1-7, 24`. Empty for any other text."""
    if LABEL.fullmatch(text):
        return ((text, text),)
    parts = [_TO.split(part) for part in _AND.split(text[:_LONGEST_LIST])]
    if len(text) > _LONGEST_LIST or not all(
        len(ends) < 3 and all(map(LABEL.fullmatch, ends)) for ends in parts
    ):
        return ()
    return tuple((ends[0], ends[-1]) for ends in parts)


@lru_cache(maxsize=1 << 14)
def hour_of_day(day: date, text: str, *, ending: bool) -> Instant:
    """From 15, HB15, HE16, 15:00 or 01:00 EST."""
    if not (label := LABEL.fullmatch(text)):
        clock, offset = read_clock(text)
        if offset not in (None, *ZONES.values()) and re.search(r"-(?!0[4-8])", text):
            raise BadCell("could be a range, or have an offset. Write the hours' numbers, like 8-23")
        if not ending or offset is not None:
            return hour_at(Stamp(day, clock, offset), ending=ending)
        if not clock:
            raise BadCell("could end this day or the one before. Write 24:00 and the day that it ends")
        return hour_at(Stamp(day, clock - _AN_HOUR, None), ending=False)
    number = int(label["number"])
    if label["prefix"] and (label["prefix"].lower() == "he") != ending:
        raise BadCell(f"is in a column of hours {'ending' if ending else 'beginning'}. Rename the column")
    start, again = number - ending, bool(label["again"])
    if number == _REPEAT and not ending:
        start, again = 1, True
    if start not in range(24):
        span = "1 to 24, and 2* for" if ending else "0 to 23, and 25 for"
        raise BadCell(f"is not an hour {'ending' if ending else 'beginning'}. Use {span} the repeated hour")
    first, second = Stamp(day, start * _AN_HOUR, None).instants()
    if again and first == second:
        raise BadCell(f"is a repeated hour, but that hour comes once on {day}. Check the date and the hour")
    if label["zone"] and not again:
        return Stamp(day, start * _AN_HOUR, ZONES[label["zone"].upper()]).instant()
    return second if again else first


def counted_hour(day: date, text: str, *, ending: bool) -> Instant | None:
    """Counting straight through the day. None for a label that is more than a number."""
    label = LABEL.fullmatch(text)
    if (
        not label
        or label["again"]
        or label["zone"]
        or (label["prefix"] or "").lower() == ("hb" if ending else "he")
    ):
        return None
    if (start := int(label["number"]) - ending) not in range(hours_in_day(day)):
        raise BadCell(f"is not among the {hours_in_day(day)} hours of {day}. Check the date and the hour")
    return day_start(day) + start * HOUR


def hour_at(stamp: Stamp, *, ending: bool) -> Instant:
    moment = stamp.instant()
    if moment % HOUR:
        raise BadCell("is not on the hour. Give each row a whole hour")
    return moment - HOUR * ending


def counts_through(day: date, text: str, *, ending: bool) -> bool:
    """Whether a label shows that the hours of a clock-change day may be counted, not read off the clock."""
    if (length := hours_in_day(day)) == 24 or not (label := LABEL.fullmatch(text)):
        return False
    return int(label["number"]) - ending == (24 if length == 25 else 2)
