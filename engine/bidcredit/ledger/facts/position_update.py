"""A position's event as the ledger takes it: the fact that it brings, in whole numbers."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any, Final, TypeAlias

from mypy_extensions import mypyc_attr

from bidcredit.events import lifecycle
from bidcredit.events.base import Event
from bidcredit.events.catalog import MODELS
from bidcredit.events.topics import Topic
from bidcredit.ledger.facts.stored import Fact, HamClose, Schedule, Settlement, Submission
from bidcredit.tariff.calendar import Instant, instant
from bidcredit.tariff.curves import Block, total_mwh
from bidcredit.tariff.exports import INTERVALS_PER_HOUR
from bidcredit.tariff.units import DOLLAR_PLACES, MWH_PLACES, PRICE_PLACES, Cents, Mwh, Price, scaled

_TOPICS: Final = {name: model.topic for name, model in MODELS.items()}
_NO_FACT: Final = Fact(0, 0)


@mypyc_attr(acyclic=True)
class PositionUpdate:
    """It is made with what every position's event has. One of its methods then gives it the fact."""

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
        self.name = ""
        """Of the attribute in which a position keeps the fact."""
        self.market: lifecycle.Market | None = None
        self.kind: lifecycle.Kind | None = None
        self.places: tuple[str, ...] = ()

    @property
    def topic(self) -> Topic:
        return _TOPICS[self.type]

    def submitted(
        self,
        market: lifecycle.Market,
        kind: lifecycle.Kind,
        places: tuple[str, ...],
        blocks: list[Block],
        cts: bool,
        interval_mw: tuple[Mwh, ...] | None,
    ) -> "PositionUpdate":
        self.market, self.kind, self.places = market, kind, places
        cts_mw = interval_mw or ((total_mwh(blocks),) * INTERVALS_PER_HOUR if cts else None)
        bid = Submission(self.at_instant, self.revision, tuple(sorted(blocks)), cts_mw)
        return self._with("dam_bid" if market == "dam" else "ham_bid", bid)

    def withdrawn(self, market: lifecycle.Market) -> "PositionUpdate":
        self.market = market
        return self._with(f"{market}_withdrawal", Fact(self.at_instant, self.revision))

    def posted(self, mwh: Mwh, lbmps: tuple[Price, ...]) -> "PositionUpdate":
        return self._with("posting", Schedule(self.at_instant, self.revision, mwh, lbmps))

    def ham_closed(self, rtc_prices: tuple[Price, ...]) -> "PositionUpdate":
        return self._with("ham_close", HamClose(self.at_instant, self.revision, rtc_prices))

    def completed(self, mwh: Mwh, lbmps: tuple[Price, ...]) -> "PositionUpdate":
        return self._with("completion", Schedule(self.at_instant, self.revision, mwh, lbmps))

    def settled(self, amount: Cents) -> "PositionUpdate":
        return self._with("settlement", Settlement(self.at_instant, self.revision, amount))

    def _with(self, name: str, fact: Fact) -> "PositionUpdate":
        self.name, self.fact = name, fact
        return self


LedgerEvent: TypeAlias = Event | PositionUpdate


def position_update_of(event: lifecycle.PositionEvent) -> PositionUpdate:
    hour = event.hour, instant(event.hour)
    update = PositionUpdate(
        event.type, event.customer, event.bid_id, hour, event.at, event.revision, event.meta
    )
    if isinstance(event, lifecycle.BidSubmitted):
        blocks = [(scaled(each.price, PRICE_PLACES), scaled(each.mwh, MWH_PLACES)) for each in event.blocks]
        interval_mw = _scaled(event.interval_mw, MWH_PLACES) if event.interval_mw else None
        return update.submitted(event.market, event.kind, event.places, blocks, event.cts, interval_mw)
    if isinstance(event, lifecycle.BidWithdrawn):
        return update.withdrawn(event.market)
    if isinstance(event, lifecycle.DamPosted):
        return update.posted(scaled(event.scheduled_mwh, MWH_PLACES), _scaled(event.lbmps, PRICE_PLACES))
    if isinstance(event, lifecycle.HamClosed):
        return update.ham_closed(_scaled(event.rtc_prices, PRICE_PLACES))
    if isinstance(event, lifecycle.RtCompleted):
        return update.completed(scaled(event.actual_mwh, MWH_PLACES), _scaled(event.lbmps, PRICE_PLACES))
    if isinstance(event, lifecycle.Settled):
        return update.settled(scaled(event.amount, DOLLAR_PLACES))
    raise TypeError(f"{event.type} is not a position's event")


def _scaled(numbers: Iterable[Decimal], places: int) -> tuple[int, ...]:
    return tuple([scaled(number, places) for number in numbers])
