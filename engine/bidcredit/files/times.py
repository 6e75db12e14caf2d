"""A date or a New York time in a table's cell."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from bidcredit.events.values import YEARS
from bidcredit.files.numbers import BadCell
from bidcredit.tariff.calendar import NEW_YORK, Instant, instant

ZONES = {
    "EDT": timedelta(hours=-4),
    "EST": timedelta(hours=-5),
    **dict.fromkeys(("UTC", "GMT", "Z"), timedelta()),
}

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = (
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?|(?= ?[ap]m))"
    r" ?(?P<half>[ap]m)? ?(?:(?P<zone>edt|est|utc|gmt|z)|ept|et|(?P<offset>[+-]\d\d(?::?[0-5]\d)?))?"
)
_YEAR, _WEEKDAY = r"(?P<year>\d{4}|\d\d)", r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_EITHER, *_FIXED = (
    re.compile(rf"{_WEEKDAY}{day}(?:(?:,? |t){_CLOCK})?", re.ASCII)
    for day in (
        r"(?P<month>\d\d?)(?:/(?=\d+/)|-(?=\d+-\d{4}))(?P<day>\d\d?)[/-]" + _YEAR,
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\." + _YEAR,
        r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3,9})\.?[- ]" + _YEAR,
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
)
_MONTH_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})[- ]" + _YEAR,
    )
]
_SERIAL = re.compile(r"[0-9]{5}([.,][0-9]{1,20})?")
_SERIAL_ZERO = date(1899, 12, 30)
_DAY = timedelta(days=1)


class Stamp(NamedTuple):
    day: date
    clock: timedelta | None
    """What the clock shows, up to 24:00. None for a date alone."""
    offset: timedelta | None
    """From UTC. None for whatever New York's clocks were keeping."""

    def instants(self) -> tuple[Instant, Instant]:
        """The first and the second time that clocks show it, which differ only in the repeated hour."""
        wall = datetime.combine(self.day, time(), UTC) + (self.clock or timedelta())
        if self.offset is not None:
            return (instant(wall - self.offset),) * 2
        earlier, later = (instant(wall.replace(tzinfo=NEW_YORK, fold=fold)) for fold in (0, 1))
        if earlier > later:
            raise BadCell(f"is skipped when New York's clocks go forward on {self.day}. Check the hour")
        return earlier, later

    def instant(self) -> Instant:
        earlier, later = self.instants()
        if earlier != later:
            raise BadCell("happens twice in New York. Write EDT or EST after it")
        return earlier


@lru_cache(maxsize=1 << 12)
def read_stamp(text: str, day_first: bool | None = False) -> Stamp:
    """From 6/1/24 0:00, 2024-06-01T00:00-04:00, 1-Jun-24, 01.06.2024 or a spreadsheet's serial number.

    `day_first` is the order of a date like 6/1/24. With None, one that reads both ways is refused.
    """
    text = _plain(text)
    try:
        stamp = _from_serial(text) if _SERIAL.fullmatch(text) else _from_text(text, day_first)
    except BadCell:
        raise
    except ValueError:
        stamp = None
    if stamp is None or stamp.day.year not in YEARS:
        raise BadCell("is not a New York date or time. Write it like 2024-07-16 or 2024-07-16 15:00")
    return stamp


def read_month_name(text: str, day_first: bool | None = False) -> str:
    """As 2024-07, from that, 7/2024, Jul-24, July 2024, or the first day, as a spreadsheet keeps a month."""
    if match := next(filter(None, (pattern.fullmatch(_plain(text)) for pattern in _MONTH_FORMS)), None):
        year, month = int(match["year"]), _month(match["month"])
        if 1 <= month <= 12:
            return f"{year + 2000 * (len(match['year']) == 2)}-{month:02}"
    with suppress(BadCell):
        stamp = read_stamp(text, day_first)
        if stamp.day.day == 1 and not stamp.clock:
            return f"{stamp.day:%Y-%m}"
    raise BadCell("is not a month. Write it like 2024-07")


def read_clock(text: str) -> tuple[timedelta, timedelta | None]:
    """A time of day such as 15:00, 3 PM or 01:00 EST, and its offset if it has one."""
    match = re.fullmatch(_CLOCK, _plain(text), re.ASCII)
    if not match:
        raise BadCell("is not a time of day. Write it like 15:00")
    return _clock(match), _offset(match)


def is_day_first(texts: Iterable[str]) -> bool | None:
    """What a day above 12 shows of the order in dates like 6/1/24. None if none does, or they disagree."""
    matches = filter(None, (_EITHER.fullmatch(_plain(text)) for text in set(texts)))
    pairs = ((int(match["month"]) > 12, int(match["day"]) > 12) for match in matches)
    shown = {first for first, second in pairs if first != second}
    return shown.pop() if len(shown) == 1 else None


def reads_both_ways(text: str) -> bool:
    match = _EITHER.fullmatch(_plain(text))
    return bool(match and len({int(part) for part in match.group("month", "day")} & set(range(1, 13))) == 2)


def _plain(text: str) -> str:
    return " ".join(text.lower().split())


def _from_serial(text: str) -> Stamp:
    days, seconds = divmod(round(Decimal(text.replace(",", ".")) * 86_400), 86_400)
    return Stamp(_SERIAL_ZERO + days * _DAY, timedelta(seconds=seconds) if seconds else None, None)


def _from_text(text: str, day_first: bool | None) -> Stamp | None:
    match = next(filter(None, (pattern.fullmatch(text) for pattern in (_EITHER, *_FIXED))), None)
    if not match:
        return None
    year, month, day = int(match["year"]), _month(match["month"]), int(match["day"])
    if match.re is _EITHER:
        if day_first is None and reads_both_ways(text):
            raise BadCell("could have its day or its month first. Write it like 2024-07-16")
        if day_first or (day_first is None and month > 12):
            month, day = day, month
    if len(match["year"]) == 2:
        year += 1900 if year == 99 else 2000
    return Stamp(date(year, month, day), _clock(match) if match["hour"] else None, _offset(match))


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(text)), 0)


def _clock(match: re.Match[str]) -> timedelta:
    hour, minute, second = (int(part or 0) for part in match.group("hour", "minute", "second"))
    valid = minute < 60 and second < 60
    if match["half"]:
        valid, hour = valid and 1 <= hour <= 12, hour % 12 + 12 * (match["half"] == "pm")
    micro = int((match["fraction"] or "").ljust(6, "0")[:6])
    clock = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micro)
    if not valid or clock > _DAY:
        raise BadCell("is not a time that a clock shows. Write it like 15:00")
    return clock


def _offset(match: re.Match[str]) -> timedelta | None:
    if not (offset := match["offset"]):
        return ZONES[match["zone"].upper()] if match["zone"] else None
    size = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(":") or 0))
    if size >= _DAY:
        raise BadCell("has an offset of a day or more. Write it like -04:00")
    return -size if offset[0] == "-" else size
