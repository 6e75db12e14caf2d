"""What can be asked of any source of books."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from bidcredit.counting.replay import Replay
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.events.values import read_time
from bidcredit.files.arguments import read_option
from bidcredit.files.cells import Note
from bidcredit.files.feed_identity import checked_identity, identify, new_identity
from bidcredit.files.logs import Line, total_bytes
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.sheets.estimating import Estimating
from bidcredit.sheets.preview import FilePreview
from bidcredit.sheets.reader import EventReader
from bidcredit.sources.options import Files, Log, SourceOptions
from bidcredit.tariff.rules import Rules

if TYPE_CHECKING:
    from bidcredit.desk.desk import Desk
    from bidcredit.sheets.prices import PriceFiles

OnBytes: TypeAlias = Callable[[int], None]


class BookSource(ABC):
    """`note` hears what was filled in or left out as files are read."""

    def __init__(self, options: SourceOptions, note: Note) -> None:
        self.options = options
        self.as_of = None if options.as_of is None else read_option("as-of", options.as_of, read_time)
        self._note = note
        self._has_batch = False

    @cached_property
    def rules(self) -> Rules:
        """Those that the options name. A live engine's desk has its store's."""
        return load_rules(self.options.tariff or DEFAULT, self.options.locations)

    @cached_property
    def _prices(self) -> "PriceFiles | None":
        if not self.options.prices:
            return None
        from bidcredit.sheets.prices import PriceFiles

        return PriceFiles(
            list(self.options.prices),
            self.rules,
            self._note,
            is_kept=self.options.stops_at_now,
            estimates=self.options.estimate,
        )

    @cached_property
    def _estimating(self) -> Estimating | None:
        if not self.options.estimate:
            return None
        posted, live = self._prices.posted if self._prices else None, self.options.stops_at_now
        return Estimating(posted, self.rules, self._note, live=live, has_as_of=bool(self.as_of))

    @cached_property
    def _reader(self) -> EventReader:
        options = self.options
        return EventReader(
            self._note,
            self._prices,
            live=options.stops_at_now,
            options=options.sheets,
            locations=self.rules.locations,
            estimating=self._estimating,
            dates_rows=self._dates_rows(),
        )

    def _dates_rows(self) -> bool:
        """Whether a row with no time and no timetable may be dated at the present."""
        return self.options.stops_at_now

    def total_bytes(self) -> int | None:
        """Of the files, if that can be known. A missing one is reported now, before any other is read."""
        if self.options.logs is None:
            return None
        return total_bytes(path for log in self.options.logs if isinstance(log, Files) for path in log.paths)

    def feed_identity(self, *more: object) -> str:
        """Ask before the logs are read. `more` are any other options that decide what is fed."""
        options, sheets = self.options, self.options.sheets
        if options.feed_id is not None:
            return checked_identity(options.feed_id)
        if not (options.logs and len(options.logs) == 1 and isinstance(files := options.logs[0], Files)):
            return new_identity()
        beside = [*options.prices, *filter(None, [sheets.mapping, options.locations])]
        chosen = sheets.customer, sheets.sheet_name, options.estimate, *filter(None, more)
        identity, paths = identify(files.paths, beside, chosen)
        self.options = replace(options, logs=[Files(paths)])
        return identity

    def lines(
        self, on_bytes: OnBytes | None = None, *, rates: bool = True, whole_book: bool = False
    ) -> Iterator[Line]:
        """Those of the logs. With `rates`, the price files give a table for each month that has none.

        If the logs are the `whole_book`, estimates need the prices of only the days that they name.
        """
        logs, reader = self.options.logs or (), self._reader
        if self._estimating:
            self._estimating.every_day = not whole_book
            yield self._estimating.setting()
        for number, log in enumerate(logs, start=1):
            with_rates = rates and number == len(logs)
            if isinstance(log, Files):
                yield from reader.lines(log.paths, on_bytes, rates=with_rates)
            else:
                yield from reader.given(log, rates=with_rates)

    def read_batch(self, bids: Log) -> list[Line]:
        """Bids to check. Read them before the books, so that their months get rates with the others."""
        self._has_batch = True
        if isinstance(bids, Files):
            return self._reader.batch(bids.paths)
        return list(self._reader.given(bids, is_batch=True))

    def previews(self) -> Iterator[FilePreview]:
        """How each of the sheets is understood."""
        for log in self.options.logs or ():
            if isinstance(log, Files):
                yield from self._reader.previews(log.paths, self.rules)

    @abstractmethod
    def feed_into(self, replay: Replay, on_bytes: OnBytes | None = None) -> None:
        """Gives the replay every event, in the source's order."""

    @abstractmethod
    def desk(self, remembers: Callable[[str], bool]) -> AbstractAsyncContextManager["Desk"]:
        """`remembers` says whose events and changes will be asked about."""

    async def totals(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
        async with self.desk(lambda _: False) as desk:
            return await desk.snapshots(customers)
