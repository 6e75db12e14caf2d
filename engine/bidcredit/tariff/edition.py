"""The shape of an edition: every coefficient, chart and stage, with its section."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

Count: TypeAlias = Annotated[int, Meta(ge=0, le=1000)]
Positive: TypeAlias = Annotated[int, Meta(ge=1, le=1000)]
HourOfDay: TypeAlias = Annotated[int, Meta(ge=0, le=23)]
Locality: TypeAlias = Literal["nyc", "g_j", "long_island", "nyca"]
Product: TypeAlias = Literal["two_year", "one_year", "six_month", "monthly"]

_LARGEST_NUMBER = 1_000_000
_LARGEST_EXPONENT = 50


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            value = getattr(self, name)
            numbers = (
                value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else [value]
            )
            for number in numbers:
                if isinstance(number, Decimal):
                    self._check(name, number)

    def _check(self, name: str, number: Decimal) -> None:
        highest = 100 if "percent" in name and "margin" not in name else _LARGEST_NUMBER
        _require_between(name, number, 0, highest)


def _require_between(name: str, number: Decimal, lowest: int, highest: int) -> None:
    if not (number.is_finite() and lowest <= number <= highest and number.adjusted() > -30):
        raise ValueError(f"{name} must be a number from {lowest:,} to {highest:,}")


class Section(_Table, frozen=True):
    section: str


class Energy(Section, frozen=True):
    days: Decimal
    prepaid_days: Decimal
    recent_days: Positive
    new_customer_hours: Decimal


class External(Section, frozen=True):
    applies: bool
    pending_bids_wait: bool
    days_before_dam_close: Count


class Exemption(Section, frozen=True):
    minimum_bids: Positive
    loss_percent: Decimal
    look_back_months: Annotated[tuple[Positive, ...], Meta(min_length=1)]
    last_day: Annotated[int, Meta(ge=1, le=31)]


class Wtsc(Section, frozen=True):
    days: Decimal


class Dadrp(Section, frozen=True):
    percent: Decimal
    factor: Decimal
    adjust_at_percent: Decimal


class Dsasp(Section, frozen=True):
    days: Decimal
    percentile: Decimal
    minimum_activations: Decimal
    regulation_hours: Decimal
    east_zones: Annotated[str, Meta(pattern="^[A-K]*$")]


class TrueUp(Section, frozen=True):
    applies: bool
    test_months: Positive
    test_percent: Decimal
    average_months: Positive


class Bidding(Section, frozen=True):
    nominations_count: bool
    floors: dict[Literal["24", "12", "6", "5", "4", "3", "2", "1"], Decimal]
    spot_days_before: Count
    spot_formula: bool
    zero_dollar_offers_count: bool
    spot_margin_percent: dict[Locality, Decimal]


class Curve(Section, frozen=True):
    """The coefficients of a probability curve. Each is named for what it multiplies."""

    scale: Decimal
    constant: Decimal
    log_price: Decimal
    zone_j: Decimal
    zone_k: Decimal
    price: Decimal
    summer: Decimal = Decimal(0)
    month: Annotated[tuple[Decimal, ...], Meta(min_length=12, max_length=12)] = (Decimal(0),) * 12

    def _check(self, name: str, number: Decimal) -> None:
        _require_between(name, number, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)


class StageTerm(_Table, frozen=True):
    months: tuple[Positive, Positive]
    formula: str
    price: str = ""
    times: Positive = 1


class Stage(Section, frozen=True):
    upon: str
    terms: tuple[StageTerm, ...]


class Tcc(Section, frozen=True):
    fixed_price_section: str
    mark_to_market_section: str
    hold_until_paid: bool
    sales_offset: bool
    rent_days: Positive
    accrued_rents_count: bool
    needs_collateral: bool
    curves: dict[str, Curve]
    stages: dict[Product, Annotated[tuple[Stage, ...], Meta(min_length=1)]]


class Window(_Table, frozen=True):
    weight: Positive
    years: Positive | None = None
    """None is the whole history."""


class Support(Section, frozen=True):
    history_start: date
    windows: Annotated[tuple[Window, ...], Meta(min_length=1)]
    borrow: dict[str, str] = {}
    """By proxy bus, the bus whose rates stand in where it has none."""


class Hours(_Table, frozen=True):
    days: Literal["weekdays", "weekends_and_holidays", "all"]
    first: HourOfDay
    last: HourOfDay


class ChartRow(_Table, frozen=True):
    season: str
    hours: str
    groups: tuple[Positive, ...]


class Chart(Section, frozen=True):
    percentile: Decimal
    rows: tuple[ChartRow, ...]
    columns: tuple[str, ...] = ()
    per_zone: bool = False


class Credit(_Table, frozen=True):
    """NYISO's rules for collateral, which are outside the section that we hold. Amounts are in dollars."""

    call_margin: Decimal
    tcc_call_margin: Decimal
    days_to_meet_call: Count
    replace_days_before: Count
    warn_days_before: Count
    virtual_loss_percent: Annotated[tuple[Decimal, ...], Meta(max_length=10)]
    capitalization_deposit: Decimal
    virtual_bus_mw: Decimal | None
    """None is no limit."""


class Superseded(_Table, frozen=True):
    on: date
    by: str


class Edition(_Table, frozen=True):
    energy: Energy
    external: External
    exemption: Exemption
    ucap: Section
    tcc: Tcc
    wtsc: Wtsc
    virtual: Section
    dadrp: Dadrp
    dsasp: Dsasp
    true_up: TrueUp
    bidding: Bidding
    credit: Credit
    support: Support
    seasons: dict[str, tuple[Annotated[int, Meta(ge=1, le=12)], ...]]
    hours: dict[str, Hours]
    charts: dict[Literal["ipd", "epd", "vsg", "vlg"], Chart]
    caveat: str | None = None
    """One sentence that goes with any figure from this edition."""
    superseded: Superseded | None = None
