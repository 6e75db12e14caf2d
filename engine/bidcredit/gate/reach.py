"""The positions that a batch can bear on. The gate copies only those, so a large book costs it no more."""

from collections.abc import Iterator, Sequence
from itertools import count

from bidcredit.analysis.partial_book import PartialBook
from bidcredit.events.limits import LimitsSet
from bidcredit.gate.request import Row
from bidcredit.ledger.bids.slot import BID_CATEGORIES
from bidcredit.ledger.book import Book
from bidcredit.ledger.derived_ids import has_derived_id, numbered_id
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.tariff.calendar import HOUR, Instant


def namesakes(book: Book, update: PositionUpdate) -> Iterator[Position]:
    """The position that it names. For a derived ID, those that were numbered apart from that one too."""
    for number in count(1) if has_derived_id(update) else [1]:
        if position := book.bids.find(numbered_id(update.bid_id, number), update.hour_instant):
            yield position
        else:
            return


def limits_locations(book: Book) -> bool:
    return any(each.max_location_mw is not None for each in book.account.keyed_facts.all(LimitsSet))


def copy_for(book: Book, rows: Sequence[Row], now: Instant) -> Book:
    """A book at `now` that has the true totals, and that the rows can be tried on."""
    # Whatever time moves, it moves on the hour.
    is_whole = now // HOUR > book.clock.certain // HOUR
    positions = book.bids.positions() if is_whole else _reached(book, rows)
    part = PartialBook(book.customer, book.market, book.snapshot, book.summary(), book.facts(), [*positions])
    copy = part.book()
    copy.advance_clock(now)
    return copy


def _reached(book: Book, rows: Sequence[Row]) -> list[Position]:
    named = [position for row in rows for position in namesakes(book, row.update)]
    bids = {(each.kind, each.hour, each.places) for each in named}
    bids |= {(each.update.kind, each.update.hour_instant, each.update.places) for each in rows}
    for kind, hour, places in bids:
        if kind and BID_CATEGORIES[kind].pooled:
            named += book.bids.in_pool((BID_CATEGORIES[kind].total, hour, places[0]))
    if limits_locations(book):
        wanted = {(hour, place) for _, hour, places in bids for place in places}
        for hour in {hour for hour, _ in wanted}:
            others = book.bids.positions_at(hour)
            named += [each for each in others if any((hour, place) in wanted for place in each.places)]
    return list({(each.bid_id, each.hour): each for each in named}.values())
