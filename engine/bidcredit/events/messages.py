"""The messages that come out. A class's docstring is its description in the generated schema."""

from base64 import b64decode, b64encode
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, Literal, Self

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from bidcredit.events.decode import encode_exactly
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import FORMAT

# Base64 of this much, with the rest of the message, is under Kafka's default limit of 1 MiB a record.
MAX_ORIGINAL_BYTES = 700 * 1024
_MAX_ORIGINAL_JSON = MAX_ORIGINAL_BYTES * 4 // 3

encode_plainly = msgspec.json.Encoder().encode
"""`encode`, for what has no sender's meta in it."""


class Phase(StrEnum):
    """The furthest that a position has come."""

    WAITING = "waiting"
    WITHDRAWN = "withdrawn"
    DAM_BID = "dam_bid"
    DAM_POSTED = "dam_posted"
    HAM_BID = "ham_bid"
    HAM_CLOSED = "ham_closed"
    COMPLETED = "completed"
    SETTLED = "settled"


class Cause(Struct, frozen=True, omit_defaults=True):
    """The event behind a change: its type, what it names, and its sender's meta."""

    type: str
    revision: int = 0
    bid_id: str | None = None
    hour: datetime | None = None
    market: str | None = None
    payment_id: str | None = None
    tcc_id: str | None = None
    charge_id: str | None = None
    resource_id: str | None = None
    credit_id: str | None = None
    month: str | None = None
    day: date | None = None
    meta: dict[str, Any] | None = None
    feed_id: str | None = None


class PhaseChange(Struct, frozen=True):
    """The position's phase before and after. `old` is null for a new position."""

    old: Phase | None
    new: Phase


class AmountChange(Struct, frozen=True):
    """A total before and after, in dollars."""

    old: Decimal
    new: Decimal


class CreditStatus(Struct, frozen=True):
    """Credit against both requirements. `utilisation_percent` is null where no credit can cover a need."""

    posted: Decimal
    headroom: Decimal
    utilisation_percent: Decimal | None
    reserved: dict[str, Decimal]


class RequirementChange(Struct, frozen=True, omit_defaults=True):
    """A customer's totals changed. `totals` has every total that is not zero; `changed` those that moved."""

    format: int
    customer: str
    generation: int
    sequence: int
    at: datetime
    cause: Cause
    phase: PhaseChange | None
    changed: dict[str, AmountChange]
    totals: dict[str, Decimal]
    operating_requirement: Decimal
    unpriced_terms: int
    provisional_terms: int
    # From a factory, so that it is written even when it is null.
    credit: CreditStatus | None = msgspec.field(default_factory=lambda: None)
    estimated_positions: int = 0
    overdue_positions: int = 0


class CreditAlert(Struct, frozen=True):
    """A customer's utilisation has reached a level, or fallen below it. Alerts have their own sequence."""

    format: int
    customer: str
    generation: int
    sequence: int
    at: datetime
    cause: Cause
    level_percent: Decimal
    direction: Literal["up", "down"]
    credit: CreditStatus
    operating_requirement: Decimal
    bidding_requirement: Decimal


class Source(Struct, frozen=True, omit_defaults=True, gc=False):
    """Where an event came from: a file and line, a topic, partition and offset, or both if it was fed.

    `feed` is the identity of the feed that sent it to its topic, and `by` names who sent it.
    """

    file: str | None = None
    line: int | None = None
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    feed: str | None = None
    by: str | None = None

    def __str__(self) -> str:
        line = f"{self.file} line {self.line}"
        record = f"{self.topic} partition {self.partition} offset {self.offset}"
        if self.topic is None:
            return line
        return record if self.file is None else f"{line} ({record})"


class RejectedEvent(Struct, frozen=True, omit_defaults=True):
    """An event that was not counted. Its bytes are in `original` or, if not text, in `original_base64`.

    A live engine's has an `id`, by which it can be dismissed.
    """

    format: int
    source: Source
    code: str
    message: str
    field: str | None = None
    original: str | None = None
    original_base64: str | None = None
    truncated: bool = False
    id: str | None = None

    @classmethod
    def of(cls, refusal: Refusal, source: Source, raw: bytes) -> Self:
        kept = raw[:MAX_ORIGINAL_BYTES]
        text = _as_text(kept)
        return cls(
            FORMAT,
            source,
            refusal.code.value,
            refusal.message,
            refusal.field,
            original=text,
            original_base64=b64encode(kept).decode() if text is None else None,
            truncated=len(kept) < len(raw),
        )

    def original_bytes(self) -> bytes:
        return b64decode(self.original_base64 or "") if self.original is None else self.original.encode()

    def __str__(self) -> str:
        place = f"{self.source}, {self.field}" if self.field else str(self.source)
        return f"{place}: {self.message} [{self.code}]"


def encode(message: object) -> bytes:
    """As JSON. Decimals become strings, except in a sender's meta, where they came as numbers."""
    if isinstance(message, (RequirementChange, CreditAlert)):
        message = replace(message, cause=with_exact_meta(message.cause))
    return encode_plainly(message)


def with_exact_meta(cause: Cause) -> Cause:
    """Only for encoding."""
    if not cause.meta:
        return cause
    meta: Any = msgspec.Raw(encode_exactly(cause.meta))
    return replace(cause, meta=meta)


decode_change = msgspec.json.Decoder(RequirementChange, float_hook=Decimal).decode
decode_alert = msgspec.json.Decoder(CreditAlert, float_hook=Decimal).decode
decode_rejection = msgspec.json.Decoder(RejectedEvent).decode


def _as_text(raw: bytes) -> str | None:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        return None
    return text if len(encode(text)) <= _MAX_ORIGINAL_JSON else None
