"""Events for the credit that a customer has posted."""

from contextlib import suppress
from datetime import date
from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from bidcredit.events.base import CustomerFact
from bidcredit.events.fields import Day, Id, PositiveDollars
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.values import read_day

Use: TypeAlias = Literal[
    "energy_ancillary",
    "external",
    "ucap",
    "tcc",
    "wtsc",
    "virtual",
    "dadrp",
    "dsasp",
    "true_up",
    "bidding",
    "capitalization",
]


class CreditPosted(CustomerFact):
    """Unsecured credit or collateral. To change it, send its new amount under the same ID."""

    keyed_by = ("credit_id",)
    added_later = ("expires",)

    type: Literal["credit_posted"]
    credit_id: Id
    kind: Literal["unsecured", "collateral"]
    amount: PositiveDollars
    component: Use | None = Field(default=None, description="The one use that it is allocated to, if any.")
    expires: Day | None = Field(default=None, description="The last day on which it counts, in New York.")

    @model_validator(mode="after")
    def _true_up_is_secured(self) -> Self:
        if (self.kind, self.component) == ("unsecured", "true_up"):
            raise Refusal(
                Code.INVALID_VALUE, "True-up exposure needs secured credit. Post collateral.", "kind"
            )
        if (self.kind, self.component) == ("unsecured", "capitalization"):
            raise Refusal(
                Code.INVALID_VALUE, "A capitalization deposit is collateral. Post it as that.", "kind"
            )
        return self

    def last_day(self) -> date | None:
        """Sheets once put it in `meta`. There it moves no total, but no later bid may rest on the credit."""
        if self.expires is None and self.meta and "expires" in self.meta:
            with suppress(Refusal):
                return read_day(self.meta["expires"])
        return self.expires

    def added(self) -> dict[str, object]:
        if self.expires:
            return {"expires": self.expires}
        return {"meta": {"expires": day}} if (day := self.last_day()) else {}
