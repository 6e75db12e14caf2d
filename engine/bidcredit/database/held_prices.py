"""The prices that a book holds, for a sheet that gives results without them."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache

from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.events.refusal import quote
from bidcredit.files.logs import Line
from bidcredit.files.numbers import BadCell
from bidcredit.ledger.facts.stored import PostedPrice
from bidcredit.sheets.position import DAY_AHEAD, REAL_TIME
from bidcredit.store import layout
from bidcredit.tariff.calendar import Instant, Month, in_new_york
from bidcredit.tariff.units import PRICE_PLACES, unscaled


class HeldPrices:
    def __init__(self, database: Database) -> None:
        self._database, self._of_hour = database, cache(self._read)

    def price(self, market: str, place: str, moment: Instant) -> Decimal:
        location = self._database.rules.locations.find(place)
        if location is None:
            raise BadCell(f"{quote(place)} is not a known location, so it has no price. Check its spelling")
        if held := self._of_hour(moment).get(market, {}).get(location.name):
            return unscaled(held.price, PRICE_PLACES)
        raise BadCell(
            f"The desk has no {market} price for {location.name} at {in_new_york(moment):%Y-%m-%d %H:%M %Z}. "
            "Add that day's prices, or fill it in"
        )

    def rate_tables(self, months: Iterable[Month]) -> Iterator[Line]:
        """The book has its own."""
        return iter(())

    def _read(self, hour: Instant) -> dict[str, dict[str, PostedPrice]]:
        with self._database.file.reading() as connection:
            found = layout.decode_prices(books.price_values(connection, [hour]))
        return {DAY_AHEAD: found[0].dam, REAL_TIME: found[0].rt} if found else {}
