"""Reads logs and bid sheets alike as lines of events, with what price files can fill in."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Protocol

from bidcredit.events.decode import decode_object
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import read_month, read_time
from bidcredit.files.cells import Note, Row, read_rows
from bidcredit.files.logs import Line, Refused, SheetEvent, read_logs
from bidcredit.sheets.columns import OPTIONAL, REQUIRED
from bidcredit.sheets.grouping import group_rows
from bidcredit.sheets.position import EVENT_TIME, Position, Prices, RowEvent, SheetDefaults
from bidcredit.sheets.sheet import Sheet
from bidcredit.tariff.calendar import SECOND, Instant, Month, instant, market_day, month_of, parse_month

_Paths = Iterable[str | Path]
_OnBytes = Callable[[int], None] | None

_MOST_NEW_MONTHS = 12
"""Each takes a pass over the price history, so one request may not ask for many."""


class PricesAndRates(Prices, Protocol):
    def rate_tables(self, months: Iterable[Month]) -> Iterator[Line]: ...


class EventReader:
    """A row that cannot be read comes out as a `Refused` line. `note` hears what was filled in."""

    def __init__(self, note: Note, prices: PricesAndRates | None = None, *, live: bool = False) -> None:
        self._note, self._prices, self._live = note, prices, live
        self._months_bid: set[Month] = set()
        self._months_rated: set[Month] = set()
        self._further_tables: dict[Month, list[Line]] = {}
        self._computing = Lock()

    def lines(self, paths: _Paths, on_bytes: _OnBytes = None, *, rates: bool = True) -> Iterator[Line]:
        """The logs' lines, then the rate tables that they lack, then the sheets' events in time order."""
        return self._read(paths, on_bytes, dated=True, rates=rates)

    def batch(self, paths: _Paths) -> list[Line]:
        """Bids to check: rows with no time are left without. Its months get rates from a later `lines`."""
        return list(self._read(paths, None, dated=False, rates=False))

    def given(self, lines: Iterable[Line], *, rates: bool = False) -> Iterator[Line]:
        """Events that come from no file."""
        yield from map(self._watch, lines) if self._prices else lines
        if rates:
            yield from self._missing_rate_tables()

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

    def _read(self, paths: _Paths, on_bytes: _OnBytes, *, dated: bool, rates: bool) -> Iterator[Line]:
        held: list[tuple[Instant, Line]] = []
        now = int(time.time()) * SECOND

        def hold(data: bytes, name: str) -> None:
            for table in read_rows(data, name, REQUIRED, OPTIONAL, self._note):
                held.extend(
                    self._events(
                        Sheet(table, self._note), SheetDefaults(self._prices, now, dated, self._live)
                    )
                )

        logged = read_logs(paths, on_bytes, hold)
        yield from map(self._watch, logged) if self._prices else logged
        held.sort(key=lambda each: each[0])
        for _, line in held:
            self._watch(line)
        if rates:
            yield from self._missing_rate_tables()
        yield from (line for _, line in held)

    def _events(self, sheet: Sheet, defaults: SheetDefaults) -> Iterator[tuple[Instant, Line]]:
        positions, problems = group_rows(sheet)
        for key, rows in positions.items():
            self._note_twins(sheet, rows)
            for each in Position(sheet, key, rows, defaults).events():
                if isinstance(each, RowEvent):
                    yield each.at, (Source(sheet.name, each.row.line), SheetEvent(encode(each.event)))
                else:
                    problems.append(each)
        problems.sort(key=lambda bad: bad.row.line)
        yield from ((0, sheet.refused(bad)) for bad in problems)
        if not sheet.rows:
            self._note(f"{sheet.name} has no rows under its header.")
        if defaults.counts:
            self._note(f"{sheet.name}: filled in {_listed(defaults.counts)}.")

    def _note_twins(self, sheet: Sheet, rows: list[Row]) -> None:
        seen: dict[tuple[str, ...], int] = {}
        for row in rows:
            if (first := seen.setdefault(tuple(row.cells.values()), row.line)) != row.line:
                self._note(f"{sheet.name} line {row.line} repeats line {first}. It counts as another block.")

    def _watch(self, line: Line) -> Line:
        if self._prices is None or isinstance(line[1], Refused):
            return line
        with suppress(Refusal):
            event = decode_object(line[1])
            if event.get("type") == "support_rates_published":
                self._months_rated.add(parse_month(read_month(event.get("month"))))
            elif event.get("type") == "bid_submitted" and event.get("kind") != "wheel":
                self._months_bid.add(month_of(market_day(instant(read_time(event.get("hour"))))))
        return line


def _listed(counts: Counter[str]) -> str:
    sources = {what: "timetable" if what == EVENT_TIME else "price files" for what in counts}
    return ", ".join(
        f"{count:,} {what}{'s' * (count != 1)} from the {sources[what]}" for what, count in counts.items()
    )
