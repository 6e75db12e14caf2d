"""Reads the numbers, times and other plain values in an event, within their limits."""

import re
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any, Final

from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.tariff.calendar import HOUR, Instant, instant
from bidcredit.tariff.units import DOLLAR_PLACES, MWH_PLACES, PRICE_PLACES, scaled, unscaled

FORMAT: Final = 1
"""The version of the events and messages."""

MAX_EVENT_BYTES: Final = 256 * 1024
MAX_BLOCKS: Final = 64
MAX_MWH: Final = 100_000
MAX_PRICE: Final = 100_000
MAX_DOLLARS: Final = 100_000_000_000
MAX_TCC_PRICE: Final = 10_000_000
MAX_ID_LENGTH: Final = 256
MAX_META_DEPTH: Final = 32
MAX_REVISION: Final = 2**53 - 1
_FIRST_YEAR: Final = 1999
_LAST_YEAR: Final = 2199
YEARS: Final = range(_FIRST_YEAR, _LAST_YEAR + 1)

MAX_DIGITS: Final = 100
NUMBER: Final = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NUMBER_TYPES: Final = frozenset((str, int, Decimal, float))
_WALL_TIME: Final = r"\d\d\d\d-\d\d-\d\d[Tt ]\d\d:\d\d(?::\d\d(?:\.\d{1,12}+)?+)?+"
_is_time: Final = re.compile(_WALL_TIME + r"(?:[+-]\d\d:?[0-5]\d|[Zz])", re.ASCII).fullmatch
_from_iso: Final = datetime.fromisoformat
MONTH: Final = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")
_DAY: Final = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_A_TIME: Final = "2024-07-16T15:00:00-04:00"


class Number:
    """Reads a decimal within limits, and rounds it to `places`."""

    def __init__(self, places: int, lowest: int | Decimal, highest: int, unit: str = "") -> None:
        self.places, self.lowest, self.highest = places, lowest, highest
        self.limits = f"from {lowest:,} to {highest:,} {unit}".strip()
        self._least, self._most = scaled(Decimal(lowest), places), scaled(Decimal(highest), places)
        self._powers: list[int] = [10**power for power in range(places + 1)]

    def decimal(self, value: object) -> Decimal:
        return unscaled(self.units(value), self.places)

    def units(self, value: object) -> int:
        """In units of 10**-places."""
        if type(value) is int and self._least <= (units := value * self._powers[-1]) <= self._most:
            return units
        if type(value) not in _NUMBER_TYPES:
            raise _not_a_number(value)
        text = str(value)
        if len(text) > MAX_DIGITS:
            raise Refusal(Code.OUT_OF_RANGE, f"{quote(text)} is too long. Use {MAX_DIGITS} digits at most.")
        return self._read(text)

    def _read(self, text: str) -> int:
        """Nearly every number is plain digits that need no rounding, and those need no Decimal."""
        start = 1 if text.startswith("-") else 0
        units, last = 0, len(text) - 1
        point = last
        for index in range(start, last + 1):
            code = ord(text[index])
            if ord("0") <= code <= ord("9"):
                units = 10 * units + code - ord("0")
            elif code == ord(".") and start < index < point == last:
                point = index
            else:
                return self._rounded(text)
        if start <= last and last - point <= self.places:
            units = (-units if start else units) * self._powers[self.places - (last - point)]
            if self._least <= units <= self._most:
                return units
        return self._rounded(text)

    def _rounded(self, text: str) -> int:
        if not NUMBER.fullmatch(text):
            raise _not_a_number(text)
        try:
            number = Decimal(text)
            within_limits = self.lowest <= number <= self.highest
        except InvalidOperation:
            within_limits = False
        if not within_limits:
            raise Refusal(Code.OUT_OF_RANGE, f"{text} is out of range. Give a number {self.limits}.")
        # The exact ratio of 1e-999999999 would take minutes to build.
        return 0 if number.adjusted() < -MAX_DIGITS else scaled(number, self.places)


QUANTITY: Final = Number(MWH_PLACES, 0, MAX_MWH, "MWh")
UNIT_PRICE: Final = Number(PRICE_PLACES, -MAX_PRICE, MAX_PRICE, "$/MWh")
DOLLARS: Final = Number(DOLLAR_PLACES, -MAX_DOLLARS, MAX_DOLLARS, "dollars")


def _not_a_number(value: object) -> Refusal:
    return Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a number. Write plain digits, such as 1234.5.")


def read_time(value: object) -> datetime:
    text = value if isinstance(value, str) else value.isoformat() if isinstance(value, datetime) else None
    if text is None or _is_time(text) is None:
        raise _not_a_time(text or value)
    try:
        moment = _from_iso(text.upper() if text.endswith("z") else text)
    except ValueError:
        raise _not_a_time(text) from None
    _check_year(moment.year, text)
    return moment


def _not_a_time(value: object) -> Refusal:
    if isinstance(value, str) and re.fullmatch(_WALL_TIME, value):
        return Refusal(
            Code.INVALID_VALUE,
            f"{quote(value)} has no UTC offset. Add one: in New York, -04:00 in summer and -05:00 in winter.",
        )
    return Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a time. Write it like {_A_TIME}.")


def _check_year(year: int, text: str) -> None:
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        raise Refusal(
            Code.OUT_OF_RANGE, f"{quote(text)} is out of range. Give a year from {YEARS[0]} to {YEARS[-1]}."
        )


def read_hour(value: object) -> datetime:
    return read_hour_text(value)[0] if isinstance(value, str) else _on_the_hour(value)


@lru_cache(maxsize=1 << 14)
def read_hour_text(text: str) -> tuple[datetime, Instant]:
    moment = _on_the_hour(text)
    return moment, instant(moment)


def _on_the_hour(value: object) -> datetime:
    moment = read_time(value)
    if instant(moment) % HOUR:
        raise Refusal(
            Code.INVALID_VALUE,
            f"{quote(value)} is not on the hour. Give the instant at which the hour begins, like {_A_TIME}.",
        )
    return moment


def read_month(value: object) -> str:
    if not isinstance(value, str) or not MONTH.fullmatch(value):
        raise Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a month. Write it like 2024-07.")
    _check_year(int(value[:4]), value)
    return value


def read_day(value: object) -> date:
    try:
        day = date.fromisoformat(value if isinstance(value, str) and _DAY.fullmatch(value) else "")
    except ValueError:
        raise Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a day. Write it like 2024-07-16.") from None
    _check_year(day.year, str(day))
    return day


def check_meta(meta: dict[str, Any]) -> dict[str, Any]:
    level: list[Any] = [meta]
    for _ in range(MAX_META_DEPTH + 1):
        if any(isinstance(value, Decimal) and not value.is_finite() for value in level):
            raise Refusal(Code.INVALID_VALUE, "NaN and Infinity are not JSON. Write them as text.")
        level = [
            child
            for value in level
            if isinstance(value, dict | list)
            for child in (value.values() if isinstance(value, dict) else value)
        ]
        if not level:
            return meta
    raise Refusal(Code.OUT_OF_RANGE, f"It is nested too deeply. Use {MAX_META_DEPTH} levels at most.")
