"""The answers of `check` and `explain`. They are the same in JSON, in Python and over HTTP."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct, field

from bidcredit.events.messages import (
    Cause,
    CreditStatus,
    Phase,
    PhaseChange,
    RejectedEvent,
    RequirementChange,
    Source,
)

Totals = dict[str, Decimal]


class Amendment(Struct, frozen=True):
    """The MWh of the bid that is in the book, and of the one that takes its place."""

    old_mwh: Decimal
    new_mwh: Decimal


class BookRejection(Struct, frozen=True):
    """An event that is missing from a book, because it was rejected. A stored book's has an `id`."""

    where: str
    code: str
    message: str
    id: str | None = None

    def __str__(self) -> str:
        return f"{self.where}: {self.message} [{self.code}]"


class BidCheck(Struct, frozen=True):
    """One event of a batch. Its costs are what it adds to both requirements, after those before it."""

    source: Source
    event: Cause
    cost: Decimal
    eventual_cost: Decimal
    counts_from: datetime | None
    fits: bool | None
    missing: list[str]
    amends: Amendment | None = None


class CustomerCheck(Struct, frozen=True):
    """`fits` is true only if credit is recorded and there are no `reasons` to doubt the figures."""

    before: Totals
    after: Totals
    cost: Decimal
    cost_of_time: Decimal
    eventual_cost: Decimal
    credit_before: CreditStatus | None
    credit_after: CreditStatus | None
    fits: bool | None
    shortfall: Decimal | None
    eventual_shortfall: Decimal | None
    unpriced_terms: int
    bids: list[BidCheck]
    reasons: list[str] = field(default_factory=list)
    rejected_in_book: list[BookRejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    as_of: datetime | None = None
    missing: list[str] = field(default_factory=list)


class CheckResult(Struct, frozen=True):
    """What a batch would do to each customer that it names. `fits` is true only if every one's part fits."""

    customers: dict[str, CustomerCheck]
    rejected: list[RejectedEvent]
    fits: bool | None = None
    tariff_notes: list[str] = field(default_factory=list)


class RateUsed(Struct, frozen=True):
    """A support rate, and the month of the table that it came from."""

    group: str
    rate: Decimal | None
    table: str | None


class ExplainedTerm(Struct, frozen=True, kw_only=True):
    """One application of a formula, a floor or a "greater of"; or, at zero, something that does not count."""

    total: str
    section: str
    subject: str
    amount: Decimal
    formula: str = ""
    bid_ids: list[str] = field(default_factory=list)
    hour: datetime | None = None
    phase: Phase | None = None
    rates: list[RateUsed] = field(default_factory=list)
    mark: Literal["provisional", "unpriced", "waiting", "not_yet_counted", "exempt"] | None = None
    missing: list[str] = field(default_factory=list)


class PositionFact(Struct, frozen=True):
    """The current version of one of a position's facts."""

    at: datetime
    revision: int
    hour: datetime
    what: str


class Explanation(Struct, frozen=True, kw_only=True):
    """Unless narrowed to one bid, `terms` add up to the Operating Requirement."""

    customer: str
    tariff: str
    as_of: datetime
    totals: Totals
    credit: CreditStatus | None
    terms: list[ExplainedTerm]
    bidding_terms: list[ExplainedTerm]
    bid_id: str | None = None
    facts: list[PositionFact] = field(default_factory=list)
    history: list[RequirementChange] = field(default_factory=list)
    tariff_notes: list[str] = field(default_factory=list)


class Step(Struct, frozen=True):
    """What one event, or the passing of time up to it, did to one total."""

    at: datetime
    cause: Cause
    phase: PhaseChange | None
    total: str
    amount: Decimal


class CauseTotal(Struct, frozen=True):
    """What all the events of one type did to one total."""

    cause: str
    total: str
    steps: int
    amount: Decimal


class ChangeExplanation(Struct, frozen=True):
    """For each total, its `causes`, and likewise its `steps`, add up to its `change`."""

    customer: str
    tariff: str
    start: datetime = field(name="from")
    end: datetime = field(name="to")
    before: Totals
    after: Totals
    change: Totals
    causes: list[CauseTotal]
    steps: list[Step]
    unpriced_terms: int
    missing: list[str]
    tariff_notes: list[str] = field(default_factory=list)


class OpenPosition(Struct, frozen=True):
    """A position that can still need credit. `amount` is that of its terms, which a pool shares."""

    bid_id: str
    hour: datetime
    kind: str | None
    places: list[str]
    phase: Phase
    bid_mwh: Decimal | None
    scheduled_mwh: Decimal | None
    actual_mwh: Decimal | None
    amount: Decimal
    pooled_with: int
    mark: str | None
