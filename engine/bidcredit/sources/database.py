"""The books in a database, and the files that are fed to it."""

from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from bidcredit.counting.replay import Replay
from bidcredit.database import books, history
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.record import is_of_a_sheet
from bidcredit.database.remembered import Wanted
from bidcredit.database.sheet_edits import FedSheets, SheetOutcome
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent
from bidcredit.files.arriving import as_they_come
from bidcredit.files.cells import Note
from bidcredit.files.logs import Line, is_named_as_a_table, name_of
from bidcredit.files.packed import PackedList
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.settings import Clock
from bidcredit.sheets import sheet_file
from bidcredit.sources.options import Files, SourceOptions
from bidcredit.sources.source import BookSource, OnBytes
from bidcredit.tariff.calendar import SECOND
from bidcredit.tariff.notes import tariff_notes
from bidcredit.tariff.rules import Rules

if TYPE_CHECKING:
    from bidcredit.desk.desk import Desk

LINES_PER_COMMIT = 20_000
"""Of a log. Other programs get their turn between commits."""


class DatabaseSource(BookSource):
    """Its options' logs are what `feed` stores."""

    def __init__(self, path: Path, options: SourceOptions, note: Note) -> None:
        super().__init__(options, note)
        self._path = path

    @cached_property
    def database(self) -> Database:
        options = self.options
        wanted = Wanted(options.tariff, options.locations, options.clock)
        return Database(self._path, self._note, wanted, creates=options.creates_db)

    @cached_property
    def rules(self) -> Rules:
        return self.database.rules

    def _dates_rows(self) -> bool:
        """It would bring a clock that follows the events up to the present."""
        return super()._dates_rows() and self.database.clock is Clock.WALL

    def close(self) -> None:
        """The last to close it folds SQLite's log into the file."""
        if database := vars(self).pop("database", None):
            database.close()

    def feed_into(self, replay: Replay, on_bytes: OnBytes | None = None) -> None:
        with self.database.reading() as connection:
            replay.feed(history.as_a_log(connection))

    @asynccontextmanager
    async def desk(self, remembers: Callable[[str], bool]) -> AsyncIterator["Desk"]:
        from bidcredit.desk.database_desk import DatabaseDesk
        from bidcredit.desk.log_desk import LogDesk

        try:
            if self.options.prices and not self._has_batch:
                raise BidcreditError("prices: they fill in logs and sheets. Give them to `bidcredit feed`.")
            if self.as_of:
                with self.database.reading() as connection:
                    desk = LogDesk(history.as_a_log(connection), self.rules, self.as_of, remembers)
                yield desk
            else:
                yield DatabaseDesk(self.database)
        finally:
            self.close()

    async def totals(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
        try:
            for text in tariff_notes(self.rules):
                self._note(text)
            with self.database.reading() as connection:
                return books.snapshots(connection, customers)
        finally:
            self.close()

    def feed(
        self,
        on_rejected: Callable[[RejectedEvent], object],
        on_bytes: OnBytes | None = None,
        *,
        withdraws_missing: bool = False,
    ) -> tuple[int, SheetOutcome]:
        """Returns how many events were stored. The sheets come last, and are stored whole or not at all."""
        files = [
            name_of(path) for log in self.options.logs or () if isinstance(log, Files) for path in log.paths
        ]
        is_piped = self.total_bytes() is None
        identity = self.feed_identity(withdraws_missing)
        feed, read_at = Feed(self.database, files, identity), self.database.now() // SECOND * SECOND
        try:
            lines, logs = self.lines(on_bytes), set()
            of_sheets = PackedList[Line]()
            for lot in as_they_come(lines, LINES_PER_COMMIT) if is_piped else _in_lots(lines):
                first = (
                    0
                    if of_sheets
                    else next((n for n, each in enumerate(lot) if is_of_a_sheet(each)), len(lot))
                )
                of_sheets.extend(lot[first:])
                del lot[first:]
                logs |= {source.file for source, _ in lot}
                for rejected in feed.add(lot, is_last=False) if lot else ():
                    on_rejected(rejected)
            names = self._sheet_names([each for each in files if each not in logs], of_sheets)
            sheets = FedSheets(of_sheets, names, read_at, self.options.sheets.customer, withdraws_missing)
            outcome = feed.add_sheets(sheets)
        except BidcreditError as error:
            if not feed.events:
                raise
            raise BidcreditError(
                f"{error} This feed had stored {feed.events:,} of its events by then."
            ) from None
        for rejected in outcome.rejected:
            on_rejected(rejected)
        return feed.events, outcome

    def _sheet_names(self, files: list[str], lines: Iterable[Line]) -> dict[str | None, str]:
        """A workbook's lines give their file and then their tab, as in `bids.xlsx [Monday]`."""
        owners = {each: each for each in files if is_named_as_a_table(each)}
        for place in {source.file or "" for source, _ in filter(is_of_a_sheet, lines)}:
            owners[place] = max((each for each in files if place.startswith(each)), key=len, default=place)
        return {
            place: self.options.sheets.sheet_name or sheet_file.name_of(file)
            for place, file in owners.items()
        }


def _in_lots(lines: Iterator[Line]) -> Iterator[list[Line]]:
    while lot := list(islice(lines, LINES_PER_COMMIT)):
        yield lot
