"""A position's event as the ledger takes it: the fact that it brings, in whole numbers."""

from datetime import datetime
from typing import Any, Final, TypeAlias

from mypy_extensions import mypyc_attr

from bidcredit.events import lifecycle
from bidcredit.events.base import Event
from bidcredit.events.catalog import MODELS
from bidcredit.events.places import places_of
from bidcredit.events.topics import Topic
from bidcredit.ledger.facts.bid_fact import BidFact
from bidcredit.ledger.facts.stored import HamClose, Schedule, Settlement, Submission
from bidcredit.tariff.calendar import Instant, instant
from bidcredit.tariff.curves import total_mwh
from bidcredit.tariff.exports import INTERVALS_PER_HOUR
from bidcredit.tariff.locations import Location
from bidcredit.tariff.units import Cents, Mwh, Price

_TOPICS: Final = {name: model.topic for name, model in MODELS.items()}
_NO_FACT: Final = BidFact(0, 0)


@mypyc_attr(acyclic=True)
class PositionUpdate:
    """It is made with what every position's event has. The method named for the event then adds the fact.

    A method's parameters are the event's fields that it needs, with numbers in the tariff's whole units. Any
    other field is kept on the fact as it came: see `BidFact`. After changing one, run scripts/generate.py.
    """

    def __init__(
        self,
        type: str,
        customer: str,
        bid_id: str,
        hour: tuple[datetime, Instant],
        at: datetime,
        revision: int,
        meta: dict[str, Any] | None,
    ) -> None:
        self.type = type
        self.customer = customer
        self.bid_id = bid_id
        self.hour, self.hour_instant = hour
        self.at = at
        self.revision = revision
        self.meta = meta
        self.at_instant: Instant = instant(at)
        self.fact = _NO_FACT
        self.attribute = ""
        """The one in which a position keeps the fact."""
        self.market: lifecycle.Market | None = None
        self.kind: lifecycle.Kind | None = None
        self.places: tuple[str, ...] = ()

    @property
    def topic(self) -> Topic:
        return _TOPICS[self.type]

    def bid_submitted(
        self,
        market: lifecycle.Market,
        kind: lifecycle.Kind,
        location: Location | None,
        poi: str | None,
        pow: str | None,
        blocks: list[tuple[Mwh, Price]],
        cts: bool,
        interval_mw: list[Mwh] | None,
    ) -> None:
        self.market, self.kind, self.places = market, kind, places_of(location, poi, pow)
        curve = [(price, mwh) for mwh, price in blocks]
        curve.sort()
        cts_mw = tuple(interval_mw or [total_mwh(curve)] * INTERVALS_PER_HOUR) if cts else None
        self.attribute = "dam_bid" if market == "dam" else "ham_bid"
        self.fact = Submission(self.at_instant, self.revision, tuple(curve), cts_mw)

    def bid_withdrawn(self, market: lifecycle.Market) -> None:
        self.market = market
        self.attribute, self.fact = f"{market}_withdrawal", BidFact(self.at_instant, self.revision)

    def dam_posted(
        self, scheduled_mwh: Mwh, lbmp: Price | None, lbmp_poi: Price | None, lbmp_pow: Price | None
    ) -> None:
        lbmps = _lbmps(lbmp, lbmp_poi, lbmp_pow)
        self.attribute, self.fact = "posting", Schedule(self.at_instant, self.revision, scheduled_mwh, lbmps)

    def ham_closed(self, rtc_prices: list[Price]) -> None:
        self.attribute, self.fact = "ham_close", HamClose(self.at_instant, self.revision, tuple(rtc_prices))

    def rt_completed(
        self, actual_mwh: Mwh, lbmp: Price | None, lbmp_poi: Price | None, lbmp_pow: Price | None
    ) -> None:
        lbmps = _lbmps(lbmp, lbmp_poi, lbmp_pow)
        self.attribute, self.fact = "completion", Schedule(self.at_instant, self.revision, actual_mwh, lbmps)

    def settled(self, amount: Cents) -> None:
        self.attribute, self.fact = "settlement", Settlement(self.at_instant, self.revision, amount)


LedgerEvent: TypeAlias = Event | PositionUpdate


def _lbmps(lbmp: Price | None, poi: Price | None, pow: Price | None) -> tuple[Price, ...]:
    """The price at each of the bid's places."""
    if lbmp is not None:
        return (lbmp,)
    assert poi is not None and pow is not None
    return poi, pow
