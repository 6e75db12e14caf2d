"""NYISO's public prices, and the settings that let them stand in for results that nobody reports."""

from typing import Any, Literal

from pydantic import Field, StrictBool, ValidationInfo, field_validator

from bidcredit.events.base import CustomerFact, Event, MarketFact
from bidcredit.events.fields import Hour, LocationName, UnitPrice, rules_of
from bidcredit.events.places import check_named_once
from bidcredit.events.topics import Topic

_LIFECYCLE = "Whether prices stand in for schedules, flows and settlements that are not reported."
_PAYMENTS = "Whether each billing week is taken as paid at the end of the next Friday."


class PricesPosted(Event):
    """One hour's LBMPs. Each is a fact of its own, which a later one corrects. It moves no clock."""

    topic = Topic.MARKET

    type: Literal["prices_posted"]
    market: Literal["dam", "rt"]
    hour: Hour = Field(description="The instant at which the hour begins.")
    lbmps: dict[LocationName, UnitPrice] = Field(min_length=1, description="In $/MWh, by location.")

    @field_validator("lbmps", mode="before")
    @classmethod
    def _names_each_location_once(cls, lbmps: Any, info: ValidationInfo) -> Any:
        check_named_once(lbmps, rules_of(info), "location")
        return lbmps


class EstimatesSet(CustomerFact):
    """Turns one customer's estimates on or off, whatever the default is."""

    type: Literal["estimates_set"]
    lifecycle: StrictBool = Field(description=_LIFECYCLE)
    payments: StrictBool = Field(description=_PAYMENTS)


class DefaultEstimatesSet(MarketFact):
    """Turns estimates on or off for every customer that has no setting of its own."""

    type: Literal["default_estimates_set"]
    lifecycle: StrictBool = Field(description=_LIFECYCLE)
    payments: StrictBool = Field(description=_PAYMENTS)
