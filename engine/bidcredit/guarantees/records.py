"""What guarantee payments are computed from. These records look like events, but no ledger takes them."""

import re
from operator import attrgetter
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from bidcredit.events.base import CustomerEvent, Model
from bidcredit.events.fields import (
    DailyCount,
    Day,
    Dollars,
    Duration,
    Hour,
    Id,
    Mw,
    PositiveDollars,
    Quantity,
    SignedQuantity,
    Time,
    UnitPrice,
)
from bidcredit.events.lifecycle import Block
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.values import MAX_BLOCKS
from bidcredit.tariff.guarantees.eligibility import Mode
from bidcredit.tariff.guarantees.intervals import FOLLOWING_INTERVALS, Pickup

# Sorted, so that the order of a list does not make two records differ.
_BY_HOUR = AfterValidator(lambda hours: sorted(hours, key=attrgetter("hour")))
_BY_START = AfterValidator(lambda spans: sorted(spans, key=attrgetter("start")))
_BY_PRICE = AfterValidator(lambda blocks: sorted(blocks, key=attrgetter("price", "mwh")))

_WHOLE_NUMBER = re.compile(r"([+-]?[0-9]{1,18})(\.0*)?")


def _as_whole(value: object) -> object:
    """Spreadsheets and data frames write 300 as 300.0 or "300". Anything else is left to be refused."""
    match = _WHOLE_NUMBER.fullmatch(str(value))
    return int(match[1]) if match else value


_WHOLE = BeforeValidator(_as_whole)


class ResourceDay(CustomerEvent):
    resource_id: Id
    day: Day = Field(description="The market day.")


class Hourly(Model):
    hour: Hour = Field(description="The instant at which the hour begins.")


class Interval(Model):
    start: Time
    seconds: Annotated[int, Field(strict=True, ge=1, le=3600), _WHOLE]


class Offer(Model):
    """A minimum level at one price, and blocks above it that are filled cheapest first."""

    minimum_mw: Mw
    minimum_price: UnitPrice
    blocks: Annotated[list[Block], Field(max_length=MAX_BLOCKS), _BY_PRICE]


class GeneratorBid(Offer):
    """An hour's bid, as mitigated."""

    mode: Mode
    start_up: PositiveDollars | None = Field(default=None, description="The Start-Up Bid, for one start.")
    minimum_run_hours: Duration | None = None


class Ancillary(Model):
    """Dollars for the hour or interval that holds it. Reserves are spinning and synchronized 30-minute."""

    regulation_payment: Dollars | None = None
    regulation_bid: Dollars | None = None
    reserve_payment: Dollars | None = None
    reserve_bid: Dollars | None = None

    @model_validator(mode="after")
    def _has_a_bid_for_each_payment(self) -> Self:
        for name in ("regulation", "reserve"):
            if (getattr(self, f"{name}_payment") is None) != (getattr(self, f"{name}_bid") is None):
                raise Refusal(Code.MISSING_FIELD, f"Give {name}_payment and {name}_bid together, even if 0.")
        return self


class GeneratorAncillary(Ancillary):
    """As for a Demand Side Resource, with voltage support."""

    voltage_support: Dollars | None = None


class RealTimeAncillary(GeneratorAncillary):
    """The interval's whole amounts, with its share of the day-ahead ones, at a Performance Index of 1."""

    lost_opportunity: Dollars | None = Field(default=None, description="For providing voltage support.")


class MeteredHour(Hourly):
    """What a start is prorated by."""

    metered_mwh: Quantity | None = None
    derated: StrictBool = Field(default=False, description="Below its minimum level, for reliability.")


class GeneratorHour(MeteredHour):
    """An hour in both markets."""

    scheduled_mwh: Quantity = Field(description="Day-ahead.")
    dam_lbmp: UnitPrice | None = None
    dam_bid: GeneratorBid | None = None
    dam_starts: Annotated[DailyCount, _WHOLE] = 0
    dam_ancillary: GeneratorAncillary | None = None
    rt_bid: GeneratorBid | None = None
    rt_starts: Annotated[DailyCount, _WHOLE] = 0
    start_delay_minutes: Duration | None = Field(
        default=None, description="From a scheduled real-time start until it produced energy."
    )
    reliability: Literal["sre", "out_of_merit"] | None = None
    minimum_raised: StrictBool = Field(
        default=False, description="The ISO raised its minimum level, on request or as it was off dispatch."
    )


class GeneratorInterval(Interval):
    """An RTD interval."""

    lbmp: UnitPrice | None = None
    actual_mw: Mw = Field(description="The average metered injection.")
    base_point_mw: Mw = Field(description="RTSen: the average of the AGC Base Point Signals.")
    economic_mw: Mw = Field(description="The Economic Operating Point.")
    compensable_mw: Mw | None = Field(default=None, description="The Compensable Overgeneration allowed.")
    ancillary: RealTimeAncillary | None = None
    rrap: Dollars | None = Field(default=None, description="Regulation Revenue Adjustment Payment.")
    rrac: Dollars | None = Field(default=None, description="Regulation Revenue Adjustment Charge.")
    period: Literal["start_up", "shutdown", "testing"] | None = Field(
        default=None, description="An authorized period."
    )
    pickup: Pickup | None = Field(default=None, description="Not for the three intervals that follow one.")
    cam: StrictBool = Field(default=False, description="An RTD-CAM interval.")
    ramping_down: StrictBool = Field(default=False, description="Constrained by its downward ramp rate.")
    regulating_up: StrictBool = Field(
        default=False, description="Scheduled for regulation, with its RTD base point below its AGC one."
    )


class GeneratorDay(ResourceDay):
    """A generator's market day, for sections 18.2, 18.4, 18.5 and 18.12."""

    type: Literal["generator_day"]
    hours: Annotated[list[GeneratorHour], _BY_HOUR]
    intervals: Annotated[list[GeneratorInterval], _BY_START] | None = None
    icap_supplier: StrictBool | None = None
    ten_minute_start: StrictBool | None = None
    prior_run_ends: Hour | None = Field(
        default=None, description="When the minimum run of a DAM or SRE start on the day before is complete."
    )
    prior_pickups: list[Pickup | None] = Field(
        default=[],
        max_length=FOLLOWING_INTERVALS,
        description="Those of the day before's last intervals, in order.",
    )
    next_rt_bid: GeneratorBid | None = Field(default=None, description="For the next day's first hour.")
    later_hours: Annotated[list[MeteredHour], _BY_HOUR] = Field(
        default=[], description="Those after the day that a minimum run reaches."
    )


class AbortedStart(ResourceDay):
    """A start that was aborted before dispatch, for section 18.7."""

    type: Literal["aborted_start"]
    long_start: StrictBool = Field(description="SCUC cannot schedule it to start in time for the next day.")
    sre: StrictBool = Field(description="The ISO committed it for reliability, by an SRE.")
    aborted_by_iso: StrictBool
    start_up: PositiveDollars = Field(description="The Start-Up Bid for the hour of the ISO's request.")
    start_up_hours: Duration
    completed_hours: Duration


class ReductionHour(Hourly):
    """An hour of day-ahead Demand Reduction."""

    scheduled_mwh: Quantity
    actual_mwh: SignedQuantity | None = None
    dam_lbmp: UnitPrice | None = None
    dam_bid: Offer | None = None


class DemandReductionDay(ResourceDay):
    """A Demand Reduction Provider's market day, for section 18.8."""

    type: Literal["demand_reduction_day"]
    initiation_cost: PositiveDollars = Field(description="The day's total Curtailment Initiation Cost.")
    hours: Annotated[list[ReductionHour], _BY_HOUR]


class PerformanceInterval(Interval):
    """A Special Case Resource's performance."""

    actual_mw: Mw
    lbmp: UnitPrice
    scheduled_day_ahead: StrictBool = Field(default=False, description="For reserves, regulation or energy.")


class Call(Model):
    """A period of requested performance. Its intervals cover that, or four hours if it is shorter."""

    start: Time
    end: Time
    test: StrictBool = False
    nomination: UnitPrice = Field(description="The Minimum Payment Nomination.")
    intervals: Annotated[list[PerformanceInterval], _BY_START]


class SpecialCaseDay(ResourceDay):
    """The calls on a Special Case Resource that began on a day, for section 18.9."""

    type: Literal["special_case_day"]
    calls: Annotated[list[Call], _BY_START]


class ServiceHour(Hourly):
    """A day-ahead schedule of synchronized reserves and regulation."""

    scheduled_mw: Mw
    ancillary: Ancillary | None = None


class ServiceInterval(Interval):
    """A real-time schedule. Its amounts include the interval's share of the day-ahead ones."""

    scheduled_mw: Mw
    ancillary: Ancillary | None = None


class DemandSideDay(ResourceDay):
    """A Demand Side Resource's reserves and regulation on a market day, for sections 18.10 and 18.11."""

    type: Literal["demand_side_day"]
    hours: Annotated[list[ServiceHour], _BY_HOUR]
    intervals: Annotated[list[ServiceInterval], _BY_START] | None = None


RECORDS: dict[str, type[ResourceDay]] = {
    get_args(model.model_fields["type"].annotation)[0]: model for model in ResourceDay.__subclasses__()
}
