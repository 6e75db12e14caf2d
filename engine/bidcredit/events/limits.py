"""A firm's own limits, which bind at the gate. They move no total."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from bidcredit.events.base import CustomerFact
from bidcredit.events.fields import Id, Mw, Percent, PositiveDollars
from bidcredit.events.values import MAX_ID_LENGTH

WHOLE_CUSTOMER = ""

_Whose = Annotated[str, Field(max_length=MAX_ID_LENGTH, description="Left out for the customer as a whole.")]


class LimitsSet(CustomerFact):
    """All the limits of a customer or of one sub-account. One that is left out is lifted."""

    keyed_by = ("sub_account",)

    type: Literal["limits_set"]
    sub_account: _Whose = WHOLE_CUSTOMER
    max_requirement: PositiveDollars | None = Field(default=None, description="In dollars.")
    max_utilisation_percent: Percent | None = Field(default=None, description="Of the customer's credit.")
    max_bid_mw: Mw | None = Field(default=None, description="For one bid in one hour.")
    max_location_mw: Mw | None = Field(
        default=None, description="For all bids at one location in one hour, whichever way they go."
    )


class HaltSet(CustomerFact):
    """While a customer or a sub-account is halted, the gate takes only its cuts and withdrawals."""

    keyed_by = ("sub_account",)

    type: Literal["halt_set"]
    sub_account: _Whose = WHOLE_CUSTOMER
    halted: StrictBool
    reason: Id | None = Field(default=None, description="It is told to whoever is refused.")
