"""The kinds of value in an event, and their limits."""

import re
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Annotated, Any, cast

from pydantic import AfterValidator, Field, GetPydanticSchema, PlainValidator, ValidationInfo, WithJsonSchema
from pydantic_core.core_schema import no_info_plain_validator_function

from bidcredit.events.refusal import Code, Refusal, quote, suggest
from bidcredit.tariff.calendar import HOUR, instant
from bidcredit.tariff.locations import BUILT_IN, Location, Locations
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import DOLLAR_PLACES, MWH_PLACES, PRICE_PLACES, scaled, unscaled

FORMAT = 1
"""The version of the events and messages."""

MAX_EVENT_BYTES = 256 * 1024
MAX_BLOCKS = 64
MAX_MWH = 100_000
MAX_PRICE = 100_000
MAX_DOLLARS = 100_000_000_000
MAX_TCC_PRICE = 10_000_000
MAX_ID_LENGTH = 256
MAX_META_DEPTH = 32
MAX_REVISION = 2**53 - 1
YEARS = range(1999, 2200)

_MAX_DIGITS = 100
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NUMBER_TYPES = frozenset((str, int, Decimal, float))
_TIME = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d(:\d\d(\.\d{1,12})?)?(?P<offset>[Zz]|[+-]\d\d:[0-5]\d)?")
_MONTH = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_A_TIME = "2024-07-16T15:00:00-04:00"


def _number(places: int, lowest: int | Decimal, highest: int, unit: str = "") -> GetPydanticSchema:
    """Reads a decimal within limits, and rounds it."""
    limits = f"from {lowest:,} to {highest:,} {unit}".strip()

    @lru_cache(maxsize=1 << 15)
    def read(text: str) -> Decimal:
        if len(text) > _MAX_DIGITS:
            raise Refusal(Code.OUT_OF_RANGE, f"{quote(text)} is too long. Use {_MAX_DIGITS} digits at most.")
        if not _NUMBER.fullmatch(text):
            raise _not_a_number(text)
        try:
            number = Decimal(text)
            within_limits = lowest <= number <= highest
        except InvalidOperation:
            within_limits = False
        if within_limits:
            # The exact ratio of 1e-999999999 would take minutes to build.
            return unscaled(0 if number.adjusted() < -_MAX_DIGITS else scaled(number, places), places)
        raise Refusal(Code.OUT_OF_RANGE, f"{text} is out of range. Give a number {limits}.")

    def validate(value: object) -> Decimal:
        if type(value) not in _NUMBER_TYPES:
            raise _not_a_number(value)
        return read(str(value))

    as_number = {"type": "number", "minimum": float(lowest), "maximum": highest}
    as_text = {"type": "string", "pattern": f"^{_NUMBER.pattern}$", "maxLength": _MAX_DIGITS}
    schema = {"anyOf": [as_number, as_text], "description": f"A number {limits}, read to {places} places."}
    return GetPydanticSchema(lambda *_: no_info_plain_validator_function(validate), lambda *_: dict(schema))


def _not_a_number(value: object) -> Refusal:
    return Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a number. Write plain digits, such as 1234.5.")


def read_time(value: object) -> datetime:
    text = value.isoformat() if isinstance(value, datetime) else value
    if not isinstance(text, str) or not (match := _TIME.fullmatch(text)):
        raise _not_a_time(text)
    if not match["offset"]:
        raise Refusal(
            Code.INVALID_VALUE,
            f"{quote(text)} has no UTC offset. Add one: in New York, -04:00 in summer and -05:00 in winter.",
        )
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise _not_a_time(text) from None
    _check_year(moment.year, text)
    return moment


def _not_a_time(value: object) -> Refusal:
    return Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a time. Write it like {_A_TIME}.")


def _check_year(year: int, text: str) -> None:
    if year not in YEARS:
        raise Refusal(
            Code.OUT_OF_RANGE, f"{quote(text)} is out of range. Give a year from {YEARS[0]} to {YEARS[-1]}."
        )


def _hour(value: object) -> datetime:
    return _known_hour(value) if type(value) is str else _read_hour(value)


def _read_hour(value: object) -> datetime:
    moment = read_time(value)
    if instant(moment) % HOUR:
        raise Refusal(
            Code.INVALID_VALUE,
            f"{quote(value)} is not on the hour. Give the instant at which the hour begins, like {_A_TIME}.",
        )
    return moment


_known_hour = lru_cache(maxsize=1 << 14)(_read_hour)


def read_month(value: object) -> str:
    if not isinstance(value, str) or not _MONTH.fullmatch(value):
        raise Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a month. Write it like 2024-07.")
    _check_year(int(value[:4]), value)
    return value


def rules_of(info: ValidationInfo) -> Rules:
    """Events that name locations or groups are validated with the rules as their context."""
    return cast(Rules, info.context)


def find_location(value: object, info: ValidationInfo) -> Location:
    return _find(value, rules_of(info).locations, " A new proxy bus goes in a --locations file.")


def _find(value: object, locations: Locations, advice: str = "") -> Location:
    alias = str(value) if type(value) in (str, int) else ""
    location = locations.find(alias)
    if location is None:
        fix = suggest(alias.upper(), locations.aliases(), "Give a name, a PTID or a zone's letter.")
        raise Refusal(
            Code.UNKNOWN_LOCATION,
            f"{quote(value)} is not a known location. {fix}{advice}",
        )
    return location


def _proxy_bus(value: object, info: ValidationInfo) -> str:
    location = find_location(value, info)
    if location.zone:
        raise Refusal(Code.INVALID_VALUE, f"{location.name} is a load zone. Give a proxy bus, such as PJM.")
    return location.name


def _area(value: object) -> str:
    return _find(value, BUILT_IN).name


def _load_zone(value: object) -> str:
    location = _find(value, BUILT_IN)
    if not location.zone:
        raise Refusal(Code.INVALID_VALUE, f"{location.name} is a proxy bus. Give a load zone, A to K.")
    return location.name


def read_point(value: object) -> str:
    """A TCC can join any two nodes. A zone or a built-in proxy bus is the same under each of its aliases."""
    text = str(value).strip().upper() if type(value) in (str, int) else ""
    if not 0 < len(text) <= MAX_ID_LENGTH:
        raise Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a node. Give its PTID.")
    known = BUILT_IN.find(text)
    return known.name if known else text


def read_day(value: object) -> date:
    try:
        day = date.fromisoformat(value if isinstance(value, str) and _DAY.fullmatch(value) else "")
    except ValueError:
        raise Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a day. Write it like 2024-07-16.") from None
    _check_year(day.year, str(day))
    return day


def _meta(meta: dict[str, Any]) -> dict[str, Any]:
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


_TIME_SCHEMA = WithJsonSchema({"type": "string", "format": "date-time"})
_LOCATION_SCHEMA = WithJsonSchema({"type": ["string", "integer"], "description": "A name, PTID or letter."})

Quantity = Annotated[Decimal, _number(MWH_PLACES, 0, MAX_MWH, "MWh")]
SignedQuantity = Annotated[Decimal, _number(MWH_PLACES, -MAX_MWH, MAX_MWH, "MWh")]
MonthlyMwh = Annotated[Decimal, _number(MWH_PLACES, 0, 1000 * MAX_MWH, "MWh")]
Mw = Annotated[Decimal, _number(MWH_PLACES, 0, MAX_MWH, "MW")]
UnitPrice = Annotated[Decimal, _number(PRICE_PLACES, -MAX_PRICE, MAX_PRICE, "$/MWh")]
PositivePrice = Annotated[Decimal, _number(PRICE_PLACES, Decimal("0.0001"), MAX_PRICE, "dollars")]
CapacityPrice = Annotated[Decimal, _number(PRICE_PLACES, 0, MAX_PRICE, "$/kW-month")]
TccPrice = Annotated[Decimal, _number(PRICE_PLACES, -MAX_TCC_PRICE, MAX_TCC_PRICE, "$/MW")]
Dollars = Annotated[Decimal, _number(DOLLAR_PLACES, -MAX_DOLLARS, MAX_DOLLARS, "dollars")]
PositiveDollars = Annotated[Decimal, _number(DOLLAR_PLACES, 0, MAX_DOLLARS, "dollars")]
Duration = Annotated[Decimal, _number(6, 0, 10_000)]
Ratio = Annotated[Decimal, _number(6, 0, 100)]
Cap = Annotated[Decimal, _number(6, 0, 2, "(25% is 0.25)")]
ZeroCrossingPoint = Annotated[Decimal, _number(6, 1, 2, "(118% is 1.18)")]
DailyCount = Annotated[int, Field(strict=True, ge=0, le=1000)]
Day = Annotated[date, PlainValidator(read_day), WithJsonSchema({"type": "string", "format": "date"})]
Time = Annotated[datetime, PlainValidator(read_time), _TIME_SCHEMA]
Hour = Annotated[datetime, PlainValidator(_hour), _TIME_SCHEMA]
MonthName = Annotated[
    str, PlainValidator(read_month), WithJsonSchema({"type": "string", "pattern": f"^{_MONTH.pattern}$"})
]
Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Revision = Annotated[int, Field(strict=True, ge=0, le=MAX_REVISION)]
Meta = Annotated[dict[str, Any], AfterValidator(_meta)]
Place = Annotated[Location, PlainValidator(find_location), _LOCATION_SCHEMA]
ProxyBus = Annotated[str, PlainValidator(_proxy_bus), _LOCATION_SCHEMA]
Area = Annotated[str, PlainValidator(_area), _LOCATION_SCHEMA]
LoadZone = Annotated[str, PlainValidator(_load_zone), _LOCATION_SCHEMA]
Point = Annotated[str, PlainValidator(read_point), _LOCATION_SCHEMA]
