"""A database's record of feeds."""

import asyncio
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.record import OF_THE_GATE
from bidcredit.desk.feed_record import (
    UNDO,
    Books,
    FedFiles,
    FeedRecord,
    Progress,
    Visit,
    add_name,
    note_undoer,
    undo_lines,
)
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.undo import FeedUndone
from bidcredit.ledger.ledger import Ledger
from bidcredit.store import layout
from bidcredit.tariff.calendar import SECOND, in_new_york


class DatabaseRecord(FeedRecord):
    def __init__(self, database: Database) -> None:
        self._database = database

    async def feeds(self) -> list[FedFiles]:
        return await asyncio.to_thread(self._feeds)

    async def undos(self) -> list[FeedUndone]:
        return await asyncio.to_thread(self._undos)

    async def scan(self, visit: Visit) -> None:
        await asyncio.to_thread(self._scan, visit)

    async def without(self, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
        return await asyncio.to_thread(self._on_a_copy, undos, progress)

    async def take_back(self, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
        return await asyncio.to_thread(_take_back, self._database, undos, progress)

    async def books(self) -> Books:
        return await asyncio.to_thread(_books, self._database)

    def _feeds(self) -> list[FedFiles]:
        """Its events are those of its longest run, since a run that was stopped is made good by a retry."""
        feeds: dict[str, FedFiles] = {}
        runs: dict[str, int] = {}
        with self._database.file.reading() as connection:
            select = (
                "SELECT identity, what, fed_at, is_finished, events, length(sheets), author FROM feeds "
                "WHERE identity != ? ORDER BY id"
            )
            for identity, what, fed_at, is_finished, events, has_sheets, by in connection.execute(
                select, [OF_THE_GATE]
            ):
                runs[identity] = run = runs.get(identity, 0) + events
                if (run or has_sheets) and (names := msgspec.json.decode(what)) != [UNDO]:
                    at = in_new_york(fed_at // SECOND * SECOND)
                    old = feeds.pop(identity, None) or FedFiles(identity, names, at, 0, 0, False)
                    times = old.times + is_finished
                    feeds[identity] = FedFiles(
                        identity, names, at, max(old.events, run), times, times > 0, by=old.by
                    )
                    add_name(old.by, by)
                if is_finished:
                    del runs[identity]
            undos = (
                "SELECT raw, author FROM feeds CROSS JOIN events "
                "ON events.id >= first_event AND events.id < first_event + feeds.events "
                "WHERE what = ? ORDER BY feeds.id"
            )
            for raw, by in connection.execute(undos, [encode([UNDO]).decode()]):
                note_undoer(feeds, raw, by)
        return list(reversed(feeds.values()))

    def _undos(self) -> list[FeedUndone]:
        ledger = Ledger(self._database.rules)
        with self._database.file.reading() as connection:
            ledger.restore_market(layout.decode_market(books.market_fields(connection)))
        return list(ledger.market.keyed_facts.all(FeedUndone))

    def _scan(self, visit: Visit) -> None:
        select = (
            "SELECT file, line, identity, author, raw FROM events JOIN feeds ON feed = feeds.id "
            "WHERE identity != ? ORDER BY events.id"
        )
        with self._database.file.reading() as connection:
            for file, line, identity, by, raw in connection.execute(select, [OF_THE_GATE]):
                visit(Source(file, line, feed=identity, by=by), raw)

    def _on_a_copy(self, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
        """So that nobody has to wait for it."""
        with TemporaryDirectory(prefix="bidcredit-") as folder:
            path = Path(folder, "preview.db")
            with self._database.reading() as connection, closing(sqlite3.connect(path)) as copy:
                try:
                    connection.backup(copy)
                except sqlite3.OperationalError as error:
                    raise BidcreditError(
                        f"A preview needs a copy of the database in {path.parent.parent}, and that failed "
                        f"({error}). Make room there, or name another folder in TMPDIR."
                    ) from None
            with closing(Database(path, lambda _: None)) as database:
                return _take_back(database, undos, progress)


def _take_back(database: Database, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
    before = _books(database)
    for rejected in Feed(database, [UNDO], on_recounted=progress).add(undo_lines(undos)):
        raise BidcreditError(f"The undo was rejected. {rejected.message}")
    return before, _books(database)


def _books(database: Database) -> Books:
    with database.reading() as connection:
        return Books(books.snapshots(connection), books.latest_time(connection))
