"""A database, as updates see it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path

from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.remembered import read_settings
from bidcredit.ledger.facts.stored import HourPrices
from bidcredit.price_updates.book import Bids, Market, Post, PricedBook
from bidcredit.settings import Clock
from bidcredit.store import layout
from bidcredit.tariff.calendar import Instant, day_start, market_day

_CACHE_KIB = 2048
_SWITCH = "fetch_prices"


def archive_beside(db: Path) -> Path:
    return db.with_name(f"{db.name}.prices")


class DatabaseBook(PricedBook):
    def __init__(self, database: Database) -> None:
        self.database, self.rules = database, database.rules
        self.archive = archive_beside(database.file.path)
        self._reading = database.file.reading

    def present(self) -> Instant:
        if self.database.clock is Clock.WALL:
            return self.database.now()
        with self._reading() as connection:
            return books.latest_time(connection)

    def market(self) -> Market:
        with self._reading() as connection:
            return Market.stored_as(books.market_fields(connection), self.rules)

    def bids(self) -> Bids:
        """It steps from day to day in the index, and so reads no closed position."""
        days, start, following = set(), 0, "SELECT min(hour) FROM positions WHERE hour >= ?"
        with self._reading() as connection:
            while (hour := connection.execute(following, [start]).fetchone()[0]) is not None:
                days.add(day := market_day(hour))
                start = day_start(day + timedelta(days=1))
            rows = connection.execute("SELECT hour FROM positions INDEXED BY open_positions WHERE is_open")
            return Bids(days, {hour for (hour,) in rows})

    def priced_hours(self) -> list[Instant]:
        with self._reading() as connection:
            return [hour for (hour,) in connection.execute("SELECT hour FROM prices ORDER BY hour")]

    def prices(self, hours: Iterable[Instant]) -> Iterator[HourPrices]:
        with self._reading() as connection:
            for hour in hours:
                yield from layout.decode_prices(books.price_values(connection, [hour]))

    def feed(self, what: Sequence[str], identity: str) -> Post:
        feed = Feed(self.database, what, identity)
        return lambda lines, is_last: feed.add(lines, is_last=is_last)

    def is_fetching(self) -> bool:
        with self._reading() as connection:
            return read_settings(connection).get(_SWITCH) == "on"

    def set_fetching(self, is_on: bool) -> None:
        with self.database.writing() as transaction:
            transaction.connection.execute(
                "REPLACE INTO settings VALUES (?, ?)", (_SWITCH, "on" if is_on else "off")
            )

    def opener(self) -> Callable[[], PricedBook]:
        return partial(_open, self.database.file.path)

    def wait_until_counted(self) -> None:
        """Events are counted as they are stored."""

    def close(self) -> None:
        self.database.close()


def _open(path: Path) -> DatabaseBook:
    database = Database(path, lambda _: None)
    # An update reads few pages twice, and years of history need the memory more.
    with database.file.writing() as connection:
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    return DatabaseBook(database)
