"""What the gate decided. A class's docstring is its description in the generated schema."""

from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, Literal, Self

import msgspec
from msgspec import Struct
from pydantic import Field, model_validator

from bidcredit.events.base import CustomerEvent
from bidcredit.events.messages import RejectedEvent, Source, encode_plainly
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.topics import Topic


class Ground(StrEnum):
    """Stable reasons for a refusal."""

    UNREAD_ROW = "unread_row"
    TOO_LARGE = "too_large"  # No longer given. A stored verdict may have it.
    UNKNOWN_CUSTOMER = "unknown_customer"
    NO_CREDIT = "no_credit"
    UNPRICED = "unpriced"
    BOOK_INCOMPLETE = "book_incomplete"
    MARKET_CLOSED = "market_closed"
    UNKNOWN_BID = "unknown_bid"
    AMBIGUOUS_BID = "ambiguous_bid"
    POSITION_CHANGED = "position_changed"
    OTHER_SUB_ACCOUNT = "other_sub_account"
    HALTED = "halted"
    INSUFFICIENT_CREDIT = "insufficient_credit"
    INSUFFICIENT_CREDIT_LATER = "insufficient_credit_later"
    DOLLAR_LIMIT = "dollar_limit"
    UTILISATION_LIMIT = "utilisation_limit"
    BID_MW_LIMIT = "bid_mw_limit"
    LOCATION_MW_LIMIT = "location_mw_limit"


class GateRefusal(Struct, frozen=True, omit_defaults=True):
    """One rule that the batch breaks. `shortfall` is in dollars. With no `row`, it is the whole batch's."""

    code: str
    rule: str
    message: str
    shortfall: Decimal | None = None
    excess_mw: Decimal | None = None
    sub_account: str | None = None
    row: int | None = None


class Verdict(Struct, frozen=True, omit_defaults=True):
    """The gate's answer to one customer's part of a batch. Its rows are numbered from 0.

    `cost` and `eventual_cost` are those of all its rows, and the headrooms are what was left after the
    verdict. Unless all were accepted, `fitting_rows` has those that fit when taken in order, and
    `fitting_mwh` the size at which some others would. `replaced_mwh` has the size of the bid that a row
    amends, for the first 100 that do.
    """

    format: int
    customer: str
    batch_id: str
    digest: str
    at: datetime
    by: str
    outcome: Literal["accepted", "partly_accepted", "refused"]
    rows: int
    refusals: list[GateRefusal] = []
    cost: Decimal | None = None
    eventual_cost: Decimal | None = None
    headroom: Decimal | None = None
    eventual_headroom: Decimal | None = None
    fitting_rows: list[int] = []
    fitting_mwh: dict[int, Decimal] = {}
    replaced_mwh: dict[int, Decimal] = {}
    renumbered: dict[int, int] = {}
    revision: int = 0
    request_offset: int | None = None

    def booked_rows(self) -> list[int]:
        if self.outcome == "accepted":
            return list(range(self.rows))
        return self.fitting_rows if self.outcome == "partly_accepted" else []


class SubmittedRow(Struct, frozen=True):
    """A row of the batch. `row` is its number in its customer's verdict, and `bid_id` is as it was booked."""

    customer: str
    row: int
    source: Source
    type: str
    bid_id: str
    hour: datetime
    accepted: bool
    fits: bool


class SubmitResult(Struct, frozen=True):
    """`accepted` is true only if every row was. `rejected` has the lines that could not be read."""

    batch_id: str
    accepted: bool
    customers: dict[str, Verdict]
    rows: list[SubmittedRow]
    rejected: list[RejectedEvent]


decode_verdict = msgspec.json.Decoder(Verdict).decode


class VerdictRecorded(CustomerEvent):
    """Carries a verdict in an export, so that its batch ID is not decided again. It books nothing."""

    topic = Topic.BIDS

    type: Literal["verdict_recorded"]
    verdict: dict[str, Any] = Field(description="As it was published.")

    @model_validator(mode="after")
    def _holds_a_verdict(self) -> Self:
        try:
            whose = self.decoded().customer
        except (ValueError, TypeError, RecursionError) as error:
            raise Refusal(Code.INVALID_VALUE, f"{error}. Copy it from an export.", "verdict") from None
        if whose != self.customer:
            raise Refusal(Code.INVALID_VALUE, "The verdict is another customer's.", "customer")
        return self

    def decoded(self) -> Verdict:
        return decode_verdict(encode_plainly(self.verdict))


def as_event(verdict: Verdict) -> bytes:
    fields = {"at": verdict.at, "customer": verdict.customer, "verdict": verdict}
    return encode_plainly({"type": "verdict_recorded", **fields})
