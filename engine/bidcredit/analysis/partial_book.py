"""Enough of a customer's book to price a batch against, without the positions that the batch cannot reach."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import NamedTuple

from bidcredit.events.base import Event
from bidcredit.events.lifecycle import BidSubmitted, PositionEvent
from bidcredit.ledger.bids.position_summary import add_to_tally
from bidcredit.ledger.bids.slot import FAMILIES, SlotKey, slot_key
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.book_update import Entry
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import Tally
from bidcredit.ledger.market.market_data import Market
from bidcredit.ledger.totals.snapshot import Standing
from bidcredit.tariff.calendar import Instant, instant


class Excerpt(NamedTuple):
    customer: str
    market: Market
    standing: Standing
    summary: Tally
    """Of all the customer's positions, whether or not they are in the excerpt."""
    facts: Sequence[Entry]
    """All but positions."""
    positions: Sequence[Position]
    """Whole slots."""

    def book(self) -> Book:
        """A new book with the customer's true totals. Nothing done to it reaches the original."""
        rest = deepcopy(self.summary)
        for position in self.positions:
            add_to_tally(rest, position, -1, self.market.rules.edition.exemption)
        book = Book(self.customer, self.market)
        book.restore([rest, *self.facts, *map(Position.copy, self.positions)], self.standing)
        book.totals.make_up_to(self.standing)
        return book


def position_keys(events: Iterable[Event]) -> set[tuple[str, Instant]]:
    return {(event.bid_id, instant(event.hour)) for event in events if isinstance(event, PositionEvent)}


def pools_reached(events: Iterable[Event], positions: Iterable[Position]) -> set[SlotKey]:
    """The pooled slots that the events' own positions are in already, or would join."""
    joining = (
        Position(e.bid_id, instant(e.hour), e.kind, e.places) for e in events if isinstance(e, BidSubmitted)
    )
    families = ((FAMILIES[each.kind], each) for each in (*positions, *joining) if each.kind)
    return {slot_key(family, position) for family, position in families if family.pooled}


def excerpt_of(book: Book, events: Sequence[Event] | None) -> Excerpt:
    """With no `events`, of every position."""
    positions: Iterable[Position] = book.bids.positions()
    if events is not None:
        own = [position for key in position_keys(events) if (position := book.bids.find(*key))]
        pooled = [position for key in pools_reached(events, own) for position in book.bids.in_pool(key)]
        positions = {(each.bid_id, each.hour): each for each in (*own, *pooled)}.values()
    return Excerpt(book.customer, book.market, book.standing, book.summary(), book.facts(), list(positions))
