"""Events for the credit that a customer has posted."""

from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from bidcredit.events.base import CustomerFact
from bidcredit.events.fields import Day, Id, PositiveDollars
from bidcredit.events.refusal import Code, Refusal

Use: TypeAlias = Literal[
    "energy_ancillary", "external", "ucap", "tcc", "wtsc", "virtual", "dadrp", "dsasp", "true_up", "bidding"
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
        return self
