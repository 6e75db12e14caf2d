"""The kinds of field in an event, as pydantic checks and describes them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, cast

from pydantic import AfterValidator, Field, GetPydanticSchema, PlainValidator, ValidationInfo, WithJsonSchema
from pydantic_core.core_schema import no_info_plain_validator_function

from bidcredit.events.places import (
    read_area,
    read_load_zone,
    read_location,
    read_location_name,
    read_point,
    read_proxy_bus,
)
from bidcredit.events.values import (
    DOLLARS,
    MAX_DIGITS,
    MAX_DOLLARS,
    MAX_ID_LENGTH,
    MAX_MWH,
    MAX_PRICE,
    MAX_REVISION,
    MAX_TCC_PRICE,
    MONTH,
    NUMBER,
    QUANTITY,
    UNIT_PRICE,
    Number,
    check_meta,
    read_day,
    read_hour,
    read_month,
    read_time,
)
from bidcredit.tariff.locations import Location
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import DOLLAR_PLACES, MWH_PLACES, PRICE_PLACES


def _field(number: Number) -> GetPydanticSchema:
    as_number = {"type": "number", "minimum": float(number.lowest), "maximum": number.highest}
    as_text = {"type": "string", "pattern": f"^{NUMBER.pattern}$", "maxLength": MAX_DIGITS}
    description = f"A number {number.limits}, read to {number.places} places."
    schema = {"anyOf": [as_number, as_text], "description": description}
    return GetPydanticSchema(
        lambda *_: no_info_plain_validator_function(number.decimal), lambda *_: dict(schema)
    )


def _number(places: int, lowest: int | Decimal, highest: int, unit: str = "") -> GetPydanticSchema:
    return _field(Number(places, lowest, highest, unit))


def rules_of(info: ValidationInfo) -> Rules:
    """Events that name locations or groups are validated with the rules as their context."""
    return cast(Rules, info.context)


@dataclass(frozen=True)
class UnderRules:
    """A validator whose answer depends on the rules, which may add locations."""

    read: Callable[[object, Rules], object]

    def __call__(self, value: object, info: ValidationInfo) -> object:
        return self.read(value, rules_of(info))


_TIME_SCHEMA = WithJsonSchema({"type": "string", "format": "date-time"})
_LOCATION_SCHEMA = WithJsonSchema({"type": ["string", "integer"], "description": "A name, PTID or letter."})

Quantity = Annotated[Decimal, _field(QUANTITY)]
SignedQuantity = Annotated[Decimal, _number(MWH_PLACES, -MAX_MWH, MAX_MWH, "MWh")]
MonthlyMwh = Annotated[Decimal, _number(MWH_PLACES, 0, 1000 * MAX_MWH, "MWh")]
Mw = Annotated[Decimal, _number(MWH_PLACES, 0, MAX_MWH, "MW")]
UnitPrice = Annotated[Decimal, _field(UNIT_PRICE)]
PositivePrice = Annotated[Decimal, _number(PRICE_PLACES, Decimal("0.0001"), MAX_PRICE, "dollars")]
CapacityPrice = Annotated[Decimal, _number(PRICE_PLACES, 0, MAX_PRICE, "$/kW-month")]
TccPrice = Annotated[Decimal, _number(PRICE_PLACES, -MAX_TCC_PRICE, MAX_TCC_PRICE, "$/MW")]
Dollars = Annotated[Decimal, _field(DOLLARS)]
PositiveDollars = Annotated[Decimal, _number(DOLLAR_PLACES, 0, MAX_DOLLARS, "dollars")]
Duration = Annotated[Decimal, _number(6, 0, 10_000)]
Ratio = Annotated[Decimal, _number(6, 0, 100)]
Percent = Annotated[Decimal, _number(2, 0, 100, "percent")]
Cap = Annotated[Decimal, _number(6, 0, 2, "(25% is 0.25)")]
ZeroCrossingPoint = Annotated[Decimal, _number(6, 1, 2, "(118% is 1.18)")]
DailyCount = Annotated[int, Field(strict=True, ge=0, le=1000)]
Day = Annotated[date, PlainValidator(read_day), WithJsonSchema({"type": "string", "format": "date"})]
Time = Annotated[datetime, PlainValidator(read_time), _TIME_SCHEMA]
Hour = Annotated[datetime, PlainValidator(read_hour), _TIME_SCHEMA]
MonthName = Annotated[
    str, PlainValidator(read_month), WithJsonSchema({"type": "string", "pattern": f"^{MONTH.pattern}$"})
]
Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Revision = Annotated[int, Field(strict=True, ge=0, le=MAX_REVISION)]
Meta = Annotated[dict[str, Any], AfterValidator(check_meta)]
KnownLocation = Annotated[Location, PlainValidator(UnderRules(read_location)), _LOCATION_SCHEMA]
LocationName = Annotated[str, PlainValidator(UnderRules(read_location_name)), _LOCATION_SCHEMA]
ProxyBus = Annotated[str, PlainValidator(UnderRules(read_proxy_bus)), _LOCATION_SCHEMA]
Area = Annotated[str, PlainValidator(read_area), _LOCATION_SCHEMA]
LoadZone = Annotated[str, PlainValidator(read_load_zone), _LOCATION_SCHEMA]
Point = Annotated[str, PlainValidator(read_point), _LOCATION_SCHEMA]
