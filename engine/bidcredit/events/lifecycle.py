"""Events in the life of an external or virtual bid, and payments."""

from calendar import FRIDAY
from collections.abc import Callable, Iterable
from functools import cache
from inspect import signature
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import (
    Field,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bidcredit.events.base import CustomerEvent, Event, MarketFact, Model
from bidcredit.events.bid_checks import check_market, check_places, check_prices
from bidcredit.events.fields import (
    Day,
    Dollars,
    Hour,
    Id,
    KnownLocation,
    MonthName,
    ProxyBus,
    Quantity,
    UnitPrice,
    rules_of,
)
from bidcredit.events.places import check_named_once, places_of
from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.events.topics import Topic
from bidcredit.events.values import MAX_BLOCKS
from bidcredit.tariff.calendar import instant, market_day
from bidcredit.tariff.exports import INTERVALS_PER_HOUR
from bidcredit.tariff.groups import Groups

Market: TypeAlias = Literal["dam", "ham"]
Kind: TypeAlias = Literal["import", "export", "wheel", "virtual_supply", "virtual_load"]
Component: TypeAlias = Literal["external", "virtual", "ucap", "congestion_rent"]

_ONE_PER_INTERVAL = Field(min_length=INTERVALS_PER_HOUR, max_length=INTERVALS_PER_HOUR)


class PositionEvent(CustomerEvent):
    """scripts/generate.py makes these events' quick reader and stored fields from their models."""

    checks: ClassVar[tuple[Callable[..., None], ...]] = ()
    """Rules between fields go here, from bid_checks.py. The quick reader cannot run a model's validator."""

    bid_id: Id = Field(description="The transaction ID.")
    hour: Hour = Field(description="The instant at which the hour begins.")

    @model_validator(mode="after")
    def _passes_its_checks(self) -> Self:
        for check in self.checks:
            check(
                *(
                    getattr(self, name) is not None if has else getattr(self, name)
                    for name, has in asked_by(check)
                )
            )
        return self


@cache
def asked_by(check: Callable[..., None]) -> list[tuple[str, bool]]:
    """The fields that a check takes, each with whether it asks only if the field was given."""
    return [(name.removeprefix("has_"), name.startswith("has_")) for name in signature(check).parameters]


class Block(Model):
    """A quantity that is additional to the bid's other blocks."""

    mwh: Quantity
    price: UnitPrice


class BidSubmitted(PositionEvent):
    """A bid, or an amendment that replaces it."""

    topic = Topic.BIDS
    checks = (check_places, check_market)

    type: Literal["bid_submitted"]
    market: Market
    kind: Kind
    location: KnownLocation | None = Field(
        default=None, description="For all but wheels: a proxy bus, or a virtual's zone."
    )
    poi: ProxyBus | None = Field(default=None, description="A wheel's point of injection.")
    pow: ProxyBus | None = Field(default=None, description="A wheel's point of withdrawal.")
    blocks: list[Block] = Field(min_length=1, max_length=MAX_BLOCKS, fail_fast=True)
    cts: StrictBool = Field(default=False, description="Whether a HAM export is a CTS interface bid.")
    interval_mw: Annotated[list[Quantity], _ONE_PER_INTERVAL] | None = Field(
        default=None, description="A CTS bid's MW in each quarter hour. The default is the blocks' total."
    )
    sub_account: Id | None = Field(default=None, description="A trader or a strategy within the customer.")

    @property
    def places(self) -> tuple[str, ...]:
        return places_of(self.location, self.poi, self.pow)


class BidWithdrawn(PositionEvent):
    """Cancels the market's submission, unless that has a greater (at, revision) or has been posted."""

    topic = Topic.BIDS

    type: Literal["bid_withdrawn"]
    market: Market


class PricedEvent(PositionEvent):
    checks = (check_prices,)

    lbmp: UnitPrice | None = Field(default=None, description="For all but wheels.")
    lbmp_poi: UnitPrice | None = Field(default=None, description="For a wheel.")
    lbmp_pow: UnitPrice | None = Field(default=None, description="For a wheel.")


class DamPosted(PricedEvent):
    """The day-ahead schedule and price of a DAM bid."""

    topic = Topic.DAM_POSTINGS

    type: Literal["dam_posted"]
    scheduled_mwh: Quantity = Field(description="0 where the bid did not clear.")


class HamClosed(PositionEvent):
    """The RTC price of each quarter hour at HAM close. It prices a CTS export."""

    topic = Topic.REAL_TIME

    type: Literal["ham_closed"]
    rtc_prices: Annotated[list[UnitPrice], _ONE_PER_INTERVAL]


class RtCompleted(PricedEvent):
    """What flowed in the hour, and its real-time price."""

    topic = Topic.REAL_TIME

    type: Literal["rt_completed"]
    actual_mwh: Quantity


class Settled(PositionEvent):
    """The position's net settlement, which ends it in any phase."""

    topic = Topic.SETTLEMENTS

    type: Literal["settled"]
    amount: Dollars = Field(description="Positive where owed to the ISO.")


class PaymentRecorded(CustomerEvent):
    """A payment against what is owed under a component."""

    topic = Topic.SETTLEMENTS

    type: Literal["payment_recorded"]
    payment_id: Id
    component: Component
    amount: Dollars = Field(description="Positive where paid to the ISO.")
    week_ending: Day | None = Field(
        default=None, description="The Friday that ends the billing week, for when payments are estimated."
    )
    sub_account: Id | None = Field(default=None, description="The one whose settled losses it pays.")

    @model_validator(mode="after")
    def _names_a_friday(self) -> Self:
        if self.week_ending and self.week_ending.weekday() != FRIDAY:
            problem = f"{self.week_ending} is a {self.week_ending:%A}. Give the billing week's Friday."
            raise Refusal(Code.INVALID_VALUE, problem, "week_ending")
        return self


class ImportExemptionSet(CustomerEvent):
    """Overrides the import exemption for one month, for a customer whose history lies elsewhere."""

    topic = Topic.SETTLEMENTS

    type: Literal["import_exemption_set"]
    month: MonthName
    exempt: StrictBool | None = Field(description="null goes back to the customer's own history.")


class SupportRatesPublished(Event):
    """A month's support rates in $/MWh. It replaces the month's whole table."""

    topic = Topic.MARKET

    type: Literal["support_rates_published"]
    month: MonthName
    virtual: dict[str, UnitPrice] = Field(
        default={}, description="By group: VSG-1 to VSG-72, VLG-1 to VLG-30."
    )
    external: dict[ProxyBus, dict[str, UnitPrice]] = Field(
        default={}, description="By proxy bus, then by group: IPD-1 to IPD-18, EPD-1 to EPD-18."
    )

    @field_validator("external", mode="before")
    @classmethod
    def _names_each_bus_once(cls, external: Any, info: ValidationInfo) -> Any:
        check_named_once(external, rules_of(info), "bus")
        return external

    @model_validator(mode="after")
    def _names_known_groups(self, info: ValidationInfo) -> Self:
        rules = rules_of(info)
        if not (self.virtual or self.external):
            raise Refusal(Code.MISSING_FIELD, "The table has no rates. Add virtual or external.", "virtual")
        _check_groups(self.virtual, (rules.vsg, rules.vlg), "virtual")
        for bus, rates in self.external.items():
            _check_groups(rates, (rules.ipd, rules.epd), f"external.{bus}")
        return self


def _check_groups(groups: Iterable[str], charts: tuple[Groups, Groups], field: str) -> None:
    known = {name for chart in charts for name in chart.names}
    for group in groups:
        if group not in known:
            choices = " or ".join(f"{chart.names[0]} to {chart.names[-1]}" for chart in charts)
            raise Refusal(Code.INVALID_VALUE, f"{quote(group)} is not a group here. Use {choices}.", field)


class ClockAdvanced(Event):
    """Moves every customer's clock forward to `at`."""

    topic = Topic.MARKET

    type: Literal["clock_advanced"]


class HistoryCompacted(MarketFact):
    """Closes the market days before a date to events, except for positions that are still open."""

    keyed_by = ("before",)

    type: Literal["history_compacted"]
    before: Day

    @model_validator(mode="after")
    def _is_in_the_past(self) -> Self:
        if self.before > market_day(instant(self.at)):
            raise Refusal(
                Code.OUT_OF_RANGE, f"{self.before} is in the future. Give an earlier day.", "before"
            )
        return self
