"""What the ledger keeps of each event, in the tariff's whole-number units.

The store writes these classes as JSON, so their field names are part of the stored format.
"""

from datetime import date
from decimal import Decimal
from typing import Final, Literal, TypeAlias

from msgspec import Struct, field

from bidcredit.events import lifecycle
from bidcredit.events.messages import Source
from bidcredit.ledger.facts.bid_fact import BidFact
from bidcredit.ledger.facts.fact import Fact
from bidcredit.tariff.calendar import Instant, Month, instant
from bidcredit.tariff.curves import Block
from bidcredit.tariff.imports import Record
from bidcredit.tariff.units import DOLLAR_PLACES, PRICE_PLACES, Cents, Mwh, Price, scaled

ScheduleName: TypeAlias = Literal["posting", "completion"]
ByWeek: TypeAlias = dict[lifecycle.Component, dict[Instant, int]]
"""A billing week is known by the instant at which it is taken as paid."""

ESTIMATED: Final = 0
"""The `at` of an estimated fact. It moves no clock, and any reported version is later."""


class Submission(BidFact, frozen=True):
    blocks: tuple[Block, ...]
    cts_mw: tuple[Mwh, ...] | None = None


class Schedule(BidFact, frozen=True):
    """A DAM posting or a real-time completion, with the price at each of the position's places."""

    mwh: Mwh
    lbmps: tuple[Price, ...]


class HamClose(BidFact, frozen=True):
    rtc_prices: tuple[Price, ...]


class Settlement(BidFact, frozen=True):
    amount_cents: Cents


class HeldSchedule(Struct, frozen=True, gc=False):
    """A posting or completion that came before any bid. The bid may yet reject it, so its bytes are kept."""

    name: ScheduleName
    fact: Schedule
    source: Source
    raw: bytes


class StoredPosition(Struct, frozen=True, gc=False, omit_defaults=True):
    bid_id: str
    hour: Instant
    kind: lifecycle.Kind | None = None
    places: tuple[str, ...] = ()
    dam_bid: Submission | None = None
    ham_bid: Submission | None = None
    dam_withdrawal: BidFact | None = None
    ham_withdrawal: BidFact | None = None
    posting: Schedule | None = None
    ham_close: HamClose | None = None
    completion: Schedule | None = None
    settlement: Settlement | None = None
    held: tuple[HeldSchedule, ...] = ()
    owner: BidFact | None = None


class PositionSummary(Struct):
    """All that closed positions still give a customer's totals, so that they need not be kept at hand."""

    settled_cents: dict[lifecycle.Component, Cents] = field(default_factory=dict)
    import_records: dict[Month, Record] = field(default_factory=dict)
    latest_at: Instant = 0
    latest_hour: Instant = 0
    """No position in the summary is for a later hour."""
    unpaid_cents: ByWeek | None = None
    """Settlements, in at least the weeks that are unpaid at `latest_at`. Release 0.1.0 wrote none."""
    weeks_unknown_through: Instant = 0
    """Up to this hour, `unpaid_cents` may lack positions that were counted in by that release."""
    estimated: ByWeek = field(default_factory=dict)
    """How many closed positions rest on an estimate."""
    held_at: Instant = 0
    """The time of a fact that waits for its bid, if that is after `latest_at`."""
    sub_accounts: "dict[str, PositionSummary]" = field(default_factory=dict)
    """Each has only the sums of its own settlements."""
    open_sums: dict[str, dict[str, int]] | None = None
    """A whole book's `OpenSums`. None in any other summary, and in one that an earlier release wrote."""


class Payment(Fact, frozen=True):
    payment_id: str
    component: lifecycle.Component
    amount_cents: Cents
    week_ending: date | None = None
    sub_account: str | None = None


class PostedPrice(Fact, frozen=True, array_like=True):
    price: Price


class HourPrices(Struct, frozen=True):
    """An hour's day-ahead and real-time LBMPs, by location."""

    hour: Instant
    dam: dict[str, PostedPrice]
    rt: dict[str, PostedPrice]


class ExemptionOverride(Fact, frozen=True):
    month: str
    exempt: bool | None


class RateTable(Fact, frozen=True):
    month: str
    virtual: dict[str, Price]
    external: dict[str, dict[str, Price]]


class KeyedFact(Fact, frozen=True):
    """A fact of a `KeyedEvent`. `content` is its other fields as JSON, or one number of its series."""

    type: str
    group: tuple[str, ...]
    key: tuple[str, ...]
    content: str

    @property
    def identity(self) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
        return self.type, self.group, self.key


def payment(event: lifecycle.PaymentRecorded) -> Payment:
    amount = scaled(event.amount, DOLLAR_PLACES)
    version = instant(event.at), event.revision
    return Payment(*version, event.payment_id, event.component, amount, event.week_ending, event.sub_account)


def exemption_override(event: lifecycle.ImportExemptionSet) -> ExemptionOverride:
    return ExemptionOverride(instant(event.at), event.revision, event.month, event.exempt)


def rate_table(event: lifecycle.SupportRatesPublished) -> RateTable:
    external = {bus: _rates(rates) for bus, rates in event.external.items()}
    return RateTable(instant(event.at), event.revision, event.month, _rates(event.virtual), external)


def _rates(rates: dict[str, Decimal]) -> dict[str, Price]:
    return {group: scaled(rate, PRICE_PLACES) for group, rate in rates.items()}
