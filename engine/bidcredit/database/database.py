"""An open database: its rules, its clock, and a turn at writing to it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from sqlite3 import Connection

from bidcredit.database import books
from bidcredit.database.file import DatabaseFile
from bidcredit.database.remembered import Wanted, encode_locations, read_settings, remembered
from bidcredit.database.transaction import Loaded, Transaction
from bidcredit.files.cells import Note
from bidcredit.settings import Clock
from bidcredit.tariff.calendar import SECOND, Instant
from bidcredit.tariff.notes import tariff_notes

# Deadlines fall on whole minutes.
_TICK = 60 * SECOND

LoadPart = Callable[[Connection, Instant], Loaded | None]


class Database:
    def __init__(
        self, path: Path, note: Note, wanted: Wanted | None = None, *, creates: bool = False
    ) -> None:
        self._wanted = wanted = wanted or Wanted()
        self.file = DatabaseFile(path, note, wanted.first_settings if creates else None)
        self._settings: dict[str, str] = {}
        self._loaded: tuple[int, Loaded] | None = None
        """With SQLite's count of other connections' commits, as it then was."""
        self._turn = threading.Lock()
        try:
            with self.file.reading() as connection:
                self._remember(connection)
            if self.file.was_migrated:
                # Loading the books corrects their totals, which a reader would otherwise find as they were.
                with self.writing():
                    pass
        except BaseException:
            self.close()
            raise
        if self.file.is_new:
            note(f"Made {path}, with the rules {self.rules.name} and --clock {self.clock}.")
            for text in tariff_notes(self.rules, self.now() if self.clock is Clock.WALL else 0):
                note(text)
        # The rules cannot change once there is a book, so they are checked only once.
        self._wanted = Wanted(locations=wanted.locations)

    def close(self) -> None:
        self.file.close()

    def now(self) -> Instant:
        return time.time_ns() // 1000

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """The books as of one instant, once a wall clock has caught up."""
        with self.file.reading() as connection:
            self._remember(connection)
            if self.clock is Clock.EVENTS or books.market_clock(connection) >= self._minute():
                yield connection
                return
        with self.writing():
            pass
        with self.file.reading() as connection:
            yield connection

    @contextmanager
    def writing(self, load_part: LoadPart | None = None) -> Iterator[Transaction]:
        """With no ledger in memory, `load_part` may give one that is enough for this turn alone."""
        with self._turn:
            kept, self._loaded = self._loaded, None
            with self.file.writing() as connection:
                self._remember(connection)
                [(version,)] = connection.execute("PRAGMA data_version")
                loaded = kept[1] if kept and kept[0] == version else None
                now = self.now()
                part = load_part(connection, now) if load_part and not loaded else None
                transaction = Transaction(connection, self.rules, now, loaded or part)
                if self.clock is Clock.WALL and not part:
                    transaction.advance_clock(whole_minute(now))
                yield transaction
            if not part:
                self._loaded = version, transaction.loaded

    @contextmanager
    def changing_settings(self) -> Iterator[Connection]:
        """The next turn loads its ledger afresh, under whatever rules this one leaves."""
        with self._turn:
            self._loaded = None
            with self.file.writing() as connection:
                yield connection
                self._remember(connection)

    def keep_locations(self, transaction: Transaction) -> None:
        """Those that this command was given, since its events cannot be read again without them."""
        locations = encode_locations(transaction.rules.locations)
        if locations != self._settings["locations"]:
            transaction.connection.execute("REPLACE INTO settings VALUES ('locations', ?)", [locations])

    def shared_path(self) -> Path:
        """For a process that is to use it with the locations that this one was given."""
        if encode_locations(self.rules.locations) != self._settings["locations"]:
            with self.writing() as transaction:
                self.keep_locations(transaction)
        return self.file.path.absolute()

    def _remember(self, connection: Connection) -> None:
        """Another process may have added locations."""
        if (settings := read_settings(connection)) != self._settings:
            self.identity, self.rules, self.clock = remembered(self.file.path, settings, self._wanted)
            self._settings = settings

    def _minute(self) -> Instant:
        return whole_minute(self.now())


def whole_minute(at: Instant) -> Instant:
    return at // _TICK * _TICK
