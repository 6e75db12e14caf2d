"""Enough of a customer's book to price a batch against, without the positions that the batch cannot reach."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import NamedTuple

from bidcredit.events.base import Event
from bidcredit.events.lifecycle import BidSubmitted, PositionEvent
from bidcredit.ledger.bids.position_summary import add_to_summary
from bidcredit.ledger.bids.slot import BID_CATEGORIES, SlotKey, slot_key
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.book_update import BookEntry
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import PositionSummary, RateTable
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, instant


class PartialBook(NamedTuple):
    customer: str
    market: MarketData
    snapshot: TotalsSnapshot
    summary: PositionSummary
    """Of all the customer's positions, whether or not they are among `positions`."""
    facts: Sequence[BookEntry]
    """All but positions."""
    positions: Sequence[Position]
    """Whole slots."""

    def with_rates(self, tables: Sequence[RateTable]) -> "PartialBook":
        """For months in which the customer has no bid yet. The market that it shares is left as it is."""
        return self._replace(market=self.market.with_tables(tables)) if tables else self

    def book(self) -> Book:
        """A new book with the customer's true totals. Nothing done to it reaches the original."""
        rest = deepcopy(self.summary)
        for position in self.positions:
            add_to_summary(rest, position, -1, self.market.rules.edition.exemption)
        book = Book(self.customer, self.market)
        book.restore([rest, *self.facts, *map(Position.copy, self.positions)], self.snapshot)
        book.totals.make_up_to(self.snapshot)
        if rest.open_sums is not None:
            book.bids.open_sums.sums = rest.open_sums
        return book


def position_keys(events: Iterable[Event]) -> set[tuple[str, Instant]]:
    return {(event.bid_id, instant(event.hour)) for event in events if isinstance(event, PositionEvent)}


def pools_reached(events: Iterable[Event], positions: Iterable[Position]) -> set[SlotKey]:
    """The pooled slots that the events' own positions are in already, or would join."""
    joining = (
        Position(e.bid_id, instant(e.hour), e.kind, e.places) for e in events if isinstance(e, BidSubmitted)
    )
    categories = ((BID_CATEGORIES[each.kind], each) for each in (*positions, *joining) if each.kind)
    return {slot_key(category, position) for category, position in categories if category.pooled}


def partial_book_of(book: Book, events: Sequence[Event] | None) -> PartialBook:
    """With no `events`, of every position."""
    positions: Iterable[Position] = book.bids.positions()
    if events is not None:
        own = [position for key in position_keys(events) if (position := book.bids.find(*key))]
        pooled = [position for key in pools_reached(events, own) for position in book.bids.in_pool(key)]
        positions = {(each.bid_id, each.hour): each for each in (*own, *pooled)}.values()
    return PartialBook(
        book.customer, book.market, book.snapshot, book.summary(), book.facts(), list(positions)
    )
