"""The event that sets a Bid Production Cost Guarantee payment against what a customer owes."""

from typing import Final, Literal, TypeAlias

from pydantic import Field

from bidcredit.events.base import CustomerFact
from bidcredit.events.fields import Day, Id, PositiveDollars

Section: TypeAlias = Literal["18.2", "18.3", "18.4", "18.5", "18.7", "18.8", "18.9", "18.10", "18.11"]
IMPORT_SECTION: Final = "18.3"

RECORD_TYPES = (
    "generator_day",
    "aborted_start",
    "demand_reduction_day",
    "special_case_day",
    "demand_side_day",
)
"""Those of the records that payments are computed from, so that one in a log gets a helpful refusal."""


class GuaranteeCredited(CustomerFact):
    """A guarantee payment that no settlement or charge includes. An amount of 0 takes it back."""

    grouped_by = ("day",)
    keyed_by = ("section", "resource_id")

    type: Literal["guarantee_credited"]
    section: Section = Field(description="18.3 lowers external_settled, and the others energy charges.")
    resource_id: Id = Field(description="For an import, its bid_id.")
    day: Day
    amount: PositiveDollars
