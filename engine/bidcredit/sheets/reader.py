"""Reads logs and bid sheets alike as lines of events, with what price files can fill in."""

import gc
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Protocol, cast

from bidcredit.errors import BidcreditError
from bidcredit.events.decode import decode_object
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import read_month, read_time
from bidcredit.files.cells import Note
from bidcredit.files.logs import Line, Refused, read_logs
from bidcredit.files.packed import PackedList
from bidcredit.sheets.copies import Copies
from bidcredit.sheets.estimating import Estimating
from bidcredit.sheets.mapping import SheetMapping, SheetOptions
from bidcredit.sheets.outcomes import RowEvent, RowRefusal
from bidcredit.sheets.position import Prices, SheetDefaults
from bidcredit.sheets.preview import FilePreview, preview_of
from bidcredit.sheets.sheet_file import SheetFile, name_of
from bidcredit.tariff.calendar import SECOND, Instant, Month, instant, market_day, month_of, parse_month
from bidcredit.tariff.locations import BUILT_IN, Locations
from bidcredit.tariff.rules import Rules

_Paths = Iterable[str | Path]
_OnBytes = Callable[[int], None] | None

_MANY_EVENTS = 20_000
_MOST_NEW_MONTHS = 12
"""Each takes a pass over the price history, so one request may not ask for many."""


class PricesAndRates(Prices, Protocol):
    def rate_tables(self, months: Iterable[Month]) -> Iterator[Line]: ...


class EventReader:
    """A row that cannot be read comes out as a `Refused` line. `note` hears what was filled in."""

    def __init__(
        self,
        note: Note,
        prices: PricesAndRates | None = None,
        *,
        live: bool = False,
        options: SheetOptions | None = None,
        locations: Locations = BUILT_IN,
        estimating: Estimating | None = None,
        dates_rows: bool = True,
    ) -> None:
        self._estimating, self._dates_rows = estimating, dates_rows and live
        self._watches = bool(prices or estimating)
        self._options, self._locations = options or SheetOptions(), locations
        self._mapping = SheetMapping.load(self._options.mapping)
        self._note, self._prices, self._live = note, prices, live
        self._months_bid: set[Month] = set()
        self._months_rated: set[Month] = set()
        self._further_tables: dict[Month, list[Line]] = {}
        self._computing = Lock()
        self._has_batch = False

    def lines(self, paths: _Paths, on_bytes: _OnBytes = None, *, rates: bool = True) -> Iterator[Line]:
        """The logs' lines, then the rate tables that they lack, then the sheets' events in time order."""
        return self._read(paths, on_bytes, dated=True, rates=rates)

    def batch(self, paths: _Paths) -> list[Line]:
        """Bids to check: rows with no time are left without. Its months get rates from a later `lines`."""
        self._has_batch = True
        return list(self._read(paths, None, dated=False, rates=False))

    def given(self, lines: Iterable[Line], *, rates: bool = False, is_batch: bool = False) -> Iterator[Line]:
        """Events that come from no file."""
        yield from (self._watch(line, not is_batch) for line in lines) if self._watches else lines
        if rates:
            yield from self._missing_rate_tables()
            yield from self._estimating.among([]) if self._estimating else ()

    def further_rate_tables(self, months: Iterable[Month]) -> list[Line]:
        """For months that nothing read so far has named, as in a batch that reaches a server."""
        if self._prices is None:
            return []
        wanted = sorted(set(months) - self._months_bid - self._months_rated)
        with self._computing:
            for month in [each for each in wanted if each not in self._further_tables][:_MOST_NEW_MONTHS]:
                self._further_tables[month] = list(self._prices.rate_tables([month]))
            return [line for month in wanted for line in self._further_tables.get(month, ())]

    def _missing_rate_tables(self) -> Iterable[Line]:
        return self._prices.rate_tables(self._months_bid - self._months_rated) if self._prices else ()

    def previews(self, paths: _Paths, rules: Rules) -> Iterator[FilePreview]:
        """It refuses a log, which has no layout to show."""
        for path in paths:
            files: list[SheetFile] = []
            if (
                next(read_logs([path], None, partial(self._open, self._options, files.append)), None)
                or not files
            ):
                raise BidcreditError(f"{path}: this is no sheet, so it has no layout to show. Leave it out.")
            yield preview_of(files[0], files[0].outcomes(self._defaults(dated=True)), rules)

    def _read(self, paths: _Paths, on_bytes: _OnBytes, *, dated: bool, rates: bool) -> Iterator[Line]:
        held = PackedList[tuple[Instant, Line]]()
        defaults, copies, paths = self._defaults(dated=dated), Copies(), list(paths)
        options, named = self._options, self._options.sheet_name
        if dated and self._has_batch and named and name_of(named) in (name_of(str(each)) for each in paths):
            # It says which of the book's sheets the batch amends, so the others keep their own names.
            options = replace(options, sheet_name=None)

        def hold(file: SheetFile) -> None:
            file.require_a_table()
            refusals = []
            for outcome in file.outcomes(defaults):
                is_alone = len(paths) == 1 or isinstance(outcome, RowRefusal)
                for each in [outcome] if is_alone else copies.judged(cast(RowEvent, outcome)):
                    if isinstance(each, RowEvent):
                        held.append((each.at, each.line()))
                    else:
                        refusals.append(each.line())
            copies.next_file()
            refusals.sort(key=lambda line: (line[0].file, line[0].line))
            held.extend((0, line) for line in (*file.unread_lines(), *refusals))

        logged = read_logs(paths, on_bytes, partial(self._open, options, hold), self._warn_of_empty)
        if self._watches:
            logged = (self._watch(line, dated) for line in logged)
        yield from self._estimating.through(logged) if rates and self._estimating else logged
        if len(held) > _MANY_EVENTS:
            # The sheets' rows are in cycles, and would stay in memory for as long as the events are counted.
            copies = Copies()
            gc.collect()
        held = held.sorted(key=lambda each: each[0])
        for _, line in held:
            self._watch(line, dated)
        if rates:
            yield from self._missing_rate_tables()
        yield from self._estimating.among(held) if rates and self._estimating else (line for _, line in held)

    def _defaults(self, *, dated: bool) -> SheetDefaults:
        return SheetDefaults(self._prices, int(time.time()) * SECOND, dated, self._live, self._dates_rows)

    def _open(self, options: SheetOptions, use: Callable[[SheetFile], None], data: bytes, name: str) -> None:
        use(SheetFile(data, name, options, self._mapping, self._locations, self._note))

    def _warn_of_empty(self, name: str) -> None:
        self._note(
            f"Warning: {name} is empty, so it added no events. If it should have some, export it again."
        )

    def _watch(self, line: Line, in_book: bool) -> Line:
        if not self._watches or isinstance(line[1], Refused):
            return line
        with suppress(Refusal):
            event = decode_object(line[1])
            if self._estimating:
                self._estimating.watch(event, moves_clock=in_book)
            if event.get("type") == "support_rates_published":
                self._months_rated.add(parse_month(read_month(event.get("month"))))
            elif event.get("type") == "bid_submitted" and event.get("kind") != "wheel":
                self._months_bid.add(month_of(market_day(instant(read_time(event.get("hour"))))))
        return line
