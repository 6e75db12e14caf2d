"""Keeps a replay's closed positions and prices compressed, as a store would, until an event needs them."""

import zlib
from collections import defaultdict

from msgspec import json

from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import LedgerEvent
from bidcredit.ledger.facts.stored import HourPrices, StoredPosition
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.recalling import Wanted
from bidcredit.tariff.calendar import Instant

EVENTS_BETWEEN_TIDYINGS = 500

_POSITIONS = json.Decoder(list[StoredPosition])
_PRICES = json.Decoder(HourPrices)


class Shelf:
    """It must see every event, just before the ledger does."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._positions: dict[tuple[str, Instant], list[bytes]] = defaultdict(list)
        self._prices: dict[Instant, bytes] = {}
        self._prices_in_use: set[Instant] = set()
        self._events = 0

    def prepare_for(self, event: LedgerEvent) -> None:
        self._events += 1
        if self._events % EVENTS_BETWEEN_TIDYINGS == 0:
            self._tidy()
        books, market = self._ledger.books, self._ledger.market
        wanted = Wanted(books, market, [event])
        for customer, hour in wanted.closed:
            for packed in self._positions.pop((customer, hour), ()):
                stored = _POSITIONS.decode(zlib.decompress(packed))
                books[customer].bids.readmit([Position.restored(each) for each in stored])
        for hour in wanted.prices - self._prices_in_use:
            self._prices_in_use.add(hour)
            if hour in self._prices:
                market.prices.restore([_PRICES.decode(zlib.decompress(self._prices.pop(hour)))])

    def _tidy(self) -> None:
        for customer, book in self._ledger.books.items():
            book.bids.re_estimated.clear()
            by_hour = defaultdict(list)
            for position in book.bids.evict():
                by_hour[position.hour].append(position.stored())
            for hour, stored in by_hour.items():
                self._positions[customer, hour].append(_packed(stored))
        prices = self._ledger.market.prices
        for hour in self._prices_in_use:
            if in_use := prices.of(hour):
                self._prices[hour] = _packed(in_use)
        self._prices_in_use.clear()
        prices.forget()


def _packed(value: object) -> bytes:
    return zlib.compress(json.encode(value), 1)
