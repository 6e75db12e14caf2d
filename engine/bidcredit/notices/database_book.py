"""A database, as the notifier sees it. Reading it keeps a wall clock running."""

import asyncio
import threading
from collections.abc import Callable
from pathlib import Path
from sqlite3 import Connection
from typing import TypeVar
from zlib import crc32

from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.database.remembered import Wanted
from bidcredit.desk.desk import Freshness
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Topic
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.notices.books import Book, Cursor, Lot, Rewound
from bidcredit.notices.threads import in_own_thread
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.database_book import DatabaseBook as DatabasePrices
from bidcredit.settings import Clock
from bidcredit.store import layout

_T = TypeVar("_T")
_MOST_MESSAGES = 1000
_CLOSE_SECONDS = 2


class DatabaseBook(Book):
    def __init__(self, path: Path, wanted: Wanted | None = None) -> None:
        self._path, self._wanted = path, wanted
        self._database: Database | None = None
        self._opening = threading.Lock()

    async def identity(self) -> str:
        return await in_own_thread(lambda: self._opened().identity)

    async def missing(self) -> dict[Topic, str]:
        return {}

    async def read(self, topic: Topic, cursor: Cursor) -> Lot:
        def read(connection: Connection) -> Lot:
            start, values = cursor.offsets.get(0, 1), []
            if _checksum(connection, start - 1) != cursor.checksum:
                raise Rewound
            select = "SELECT id, packed FROM messages NOT INDEXED WHERE id >= ? AND topic = ? ORDER BY id"
            for row, packed in connection.execute(select, (start, topic)):
                values += [each.value for each in layout.decode_outbox(packed)]
                if len(values) >= _MOST_MESSAGES:
                    return Lot(values, Cursor({0: row + 1}, crc32(packed)), False)
            return Lot(values, _end(connection), True)

        return await self._ask(read)

    async def health(self) -> Freshness:
        """Events are counted as they are stored."""
        return "current"

    async def snapshots(self) -> dict[str, TotalsSnapshot]:
        return await self._ask(lambda connection: books.snapshots(connection, None))

    def prices(self) -> tuple[PricedBook, bool]:
        database = self._opened()
        return DatabasePrices(database), database.clock is Clock.WALL

    async def close(self) -> None:
        """It may be waiting its turn behind a long feed."""
        await asyncio.wait([in_own_thread(self._let_go)], timeout=_CLOSE_SECONDS)

    def _opened(self) -> Database:
        with self._opening:
            self._database = self._database or Database(self._path, lambda _: None, self._wanted)
            return self._database

    def _let_go(self) -> None:
        with self._opening:
            database, self._database = self._database, None
            if database:
                database.close()

    async def _ask(self, question: Callable[[Connection], _T]) -> _T:
        def ask() -> _T:
            try:
                with self._opened().reading() as connection:
                    return question(connection)
            except BidcreditError:
                # A backup may be taking the file's place.
                self._let_go()
                raise

        return await in_own_thread(ask)


def _end(connection: Connection) -> Cursor:
    [(last,)] = connection.execute("SELECT coalesce(max(id), 0) FROM messages")
    return Cursor({0: last + 1}, _checksum(connection, last))


def _checksum(connection: Connection, row: int) -> int:
    found = connection.execute("SELECT packed FROM messages WHERE id = ?", [row]).fetchone()
    return crc32(found[0]) if found else 0
