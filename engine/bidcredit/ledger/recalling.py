"""What a ledger must be given back before it applies some events, if its host keeps little in memory."""

from collections.abc import Iterable, Mapping

from bidcredit.events.estimates import DefaultEstimatesSet, EstimatesSet, PricesPosted
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.ledger.book import Book
from bidcredit.ledger.derived_ids import has_derived_id
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import position_update_of
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.tariff.calendar import Instant, instant


class Wanted:
    """It errs towards more, since any of the events may change what a later one needs."""

    def __init__(
        self,
        books: Mapping[str, Book],
        market: MarketData,
        events: Iterable[LedgerEvent],
        whole_hours: bool = False,
    ) -> None:
        """With `whole_hours`, all of the events' hours, whichever positions they name."""
        self._whole_hours = whole_hours
        self.closed: set[tuple[str, Instant]] = set()
        """Each customer and hour that may have evicted positions on which one of the events could bear."""
        self.prices: set[Instant] = set()
        self._books = books
        self._turned_on = False
        self._by_default = market.default_estimates is not None and market.default_estimates.lifecycle
        updates: list[PositionUpdate] = []
        for event in events:
            if isinstance(event, PositionUpdate):
                updates.append(event)
            elif isinstance(event, PositionEvent):
                updates.append(position_update_of(event))
            elif isinstance(event, PricesPosted):
                self._for_prices(instant(event.hour))
            elif isinstance(event, (EstimatesSet, DefaultEstimatesSet)):
                self._for_setting(event)
        for update in updates:
            self._for_position(update)
        if self._turned_on:
            self.prices.update([hour for _, hour in self.closed])

    def _for_position(self, update: PositionUpdate) -> None:
        book = self._books.get(update.customer)
        # No position has an empty ID, so it stands for any that have left memory.
        bid_id = "" if self._whole_hours or has_derived_id(update) else update.bid_id
        if book and book.bids.may_need_evicted(bid_id, update.hour_instant):
            self.closed.add((update.customer, update.hour_instant))
        if self._turned_on or (book.bids.estimating if book else self._by_default):
            self.prices.add(update.hour_instant)

    def _for_prices(self, hour: Instant) -> None:
        self.prices.add(hour)
        for customer, book in self._books.items():
            if book.bids.may_have_evicted_estimates(hour):
                self.closed.add((customer, hour))

    def _for_setting(self, event: EstimatesSet | DefaultEstimatesSet) -> None:
        self._turned_on |= event.lifecycle
        for customer, book in self._books.items():
            if event.customer != customer if isinstance(event, EstimatesSet) else book.own_estimates():
                continue
            if event.lifecycle:
                self.prices.update(book.bids.hours())
            else:
                self.closed.update([(customer, hour) for hour in book.bids.hours_of_evicted_estimates()])
