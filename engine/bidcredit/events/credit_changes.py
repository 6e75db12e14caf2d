"""The message on `credit-changes`. A class's docstring is its description in the generated schema."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeAlias

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from bidcredit.events.messages import Cause, CreditStatus, encode_plainly, with_exact_meta

CreditChangeKind: TypeAlias = Literal[
    "credit_changed",
    "call_opened",
    "call_changed",
    "call_overdue",
    "call_met",
    "replacement_near",
    "replacement_overdue",
    "credit_ended",
    "virtual_losses_up",
    "virtual_losses_down",
]
CallRule: TypeAlias = Literal["requirement", "tccs"]
"""The requirements passed the credit by more than the margin, or TCCs lacked collateral."""
ExpiryStage: TypeAlias = Literal["current", "replacement_near", "replacement_overdue", "ended"]


class CollateralCall(Struct, frozen=True):
    """Our estimate of a call by NYISO. `amount` is the collateral that would meet it now.

    `rule` and `cause` are why it opened. A customer has one call at a time, known by its `opened_at`.
    """

    amount: Decimal
    rule: CallRule
    cause: Cause
    opened_at: datetime
    due_at: datetime
    overdue: bool


class ExpiringCredit(Struct, frozen=True):
    """Credit that counts up to the end of the day `expires`, and has to be replaced by `replace_by`."""

    credit_id: str
    amount: Decimal
    expires: date
    replace_by: date
    stage: ExpiryStage


class VirtualLosses(Struct, frozen=True):
    """What is owed for settled virtual bids, the credit that supports them, and the levels reached."""

    owed: Decimal
    support: Decimal
    levels_reached: tuple[Decimal, ...]


class CreditChange(Struct, frozen=True):
    """Something happened to a customer's credit. `text` says it in words. These have their own sequence.

    `call` is the call that stands, or for `call_met` the one that has closed. `credit` is null if none is on
    record. `expiring` goes with the kinds about an expiry, and the last two with those about virtual losses.
    """

    format: int
    customer: str
    generation: int
    sequence: int
    at: datetime
    cause: Cause
    kind: CreditChangeKind
    text: str
    credit: CreditStatus | None
    operating_requirement: Decimal
    bidding_requirement: Decimal
    call: CollateralCall | None = None
    expiring: ExpiringCredit | None = None
    virtual_losses: VirtualLosses | None = None
    level_percent: Decimal | None = None


def encode_credit_change(change: CreditChange) -> bytes:
    return encode_plainly(replace(change, cause=with_exact_meta(change.cause)))


decode_credit_change = msgspec.json.Decoder(CreditChange, float_hook=Decimal).decode
