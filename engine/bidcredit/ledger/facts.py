"""What the ledger keeps of each event, in the tariff's whole-number units.

The store writes these classes as JSON, so their field names are part of the stored format.
"""

from decimal import Decimal

from msgspec import Struct

from bidcredit.events import lifecycle
from bidcredit.events.refusal import Code, Refusal
from bidcredit.tariff.calendar import Instant, in_new_york, instant
from bidcredit.tariff.curves import Block, total_mwh
from bidcredit.tariff.exports import INTERVALS_PER_HOUR
from bidcredit.tariff.units import DOLLAR_PLACES, MWH_PLACES, PRICE_PLACES, Cents, Mwh, Price, scaled


class Fact(Struct, frozen=True, gc=False, omit_defaults=True):
    """As it stands, a withdrawal or the market's clock: there is nothing to them but their time."""

    at: Instant
    revision: int

    def is_after(self, other: "Fact") -> bool:
        return (self.at, self.revision) > (other.at, other.revision)

    def replaces(self, other: "Fact | None") -> bool:
        """Whether this version wins over the one that is held. A repeat or an older version does not."""
        if other is None or self.is_after(other):
            return True
        if self == other or other.is_after(self):
            return False
        raise Refusal(
            Code.CONFLICT,
            f"An event at {in_new_york(self.at).isoformat()} with revision {self.revision} already said "
            "otherwise, and it stands. To correct it, send a later at or a higher revision.",
            "revision",
        )


class Submission(Fact, frozen=True):
    blocks: tuple[Block, ...]
    cts_mw: tuple[Mwh, ...] | None = None


class Schedule(Fact, frozen=True):
    """A DAM posting or a real-time completion, with the price at each of the position's places."""

    mwh: Mwh
    lbmps: tuple[Price, ...]


class HamClose(Fact, frozen=True):
    rtc_prices: tuple[Price, ...]


class Settlement(Fact, frozen=True):
    amount_cents: Cents


class Payment(Fact, frozen=True):
    payment_id: str
    component: lifecycle.Component
    amount_cents: Cents


class ExemptionOverride(Fact, frozen=True):
    month: str
    exempt: bool | None


class RateTable(Fact, frozen=True):
    month: str
    virtual: dict[str, Price]
    external: dict[str, dict[str, Price]]


class Filing(Fact, frozen=True):
    """A fact of a `FiledEvent`. `content` is its other fields as JSON, or one number of its series."""

    type: str
    group: tuple[str, ...]
    key: tuple[str, ...]
    content: str

    @property
    def identity(self) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
        return self.type, self.group, self.key


def submission(event: lifecycle.BidSubmitted) -> Submission:
    blocks = sorted([(scaled(b.price, PRICE_PLACES), scaled(b.mwh, MWH_PLACES)) for b in event.blocks])
    cts_mw = None
    if event.interval_mw:
        cts_mw = tuple([scaled(mw, MWH_PLACES) for mw in event.interval_mw])
    elif event.cts:
        cts_mw = (total_mwh(blocks),) * INTERVALS_PER_HOUR
    return Submission(instant(event.at), event.revision, tuple(blocks), cts_mw)


def schedule(event: lifecycle.PricedEvent, mwh: Decimal) -> Schedule:
    return Schedule(instant(event.at), event.revision, scaled(mwh, MWH_PLACES), _prices(event.lbmps))


def ham_close(event: lifecycle.HamClosed) -> HamClose:
    return HamClose(instant(event.at), event.revision, _prices(event.rtc_prices))


def settlement(event: lifecycle.Settled) -> Settlement:
    return Settlement(instant(event.at), event.revision, scaled(event.amount, DOLLAR_PLACES))


def payment(event: lifecycle.PaymentRecorded) -> Payment:
    amount = scaled(event.amount, DOLLAR_PLACES)
    return Payment(instant(event.at), event.revision, event.payment_id, event.component, amount)


def exemption_override(event: lifecycle.ImportExemptionSet) -> ExemptionOverride:
    return ExemptionOverride(instant(event.at), event.revision, event.month, event.exempt)


def rate_table(event: lifecycle.SupportRatesPublished) -> RateTable:
    external = {bus: _rates(rates) for bus, rates in event.external.items()}
    return RateTable(instant(event.at), event.revision, event.month, _rates(event.virtual), external)


def _prices(prices: list[Decimal]) -> tuple[Price, ...]:
    return tuple([scaled(price, PRICE_PLACES) for price in prices])


def _rates(rates: dict[str, Decimal]) -> dict[str, Price]:
    return {group: scaled(rate, PRICE_PLACES) for group, rate in rates.items()}
