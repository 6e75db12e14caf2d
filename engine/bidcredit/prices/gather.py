"""Prices from many files and archives, as one for each hour, or for each of RTC's quarter hours."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import TypeAlias

import numpy as np

from bidcredit.prices.ahead import ahead
from bidcredit.prices.archive import read_archive
from bidcredit.prices.formats import AVERAGED_DATASETS, Column
from bidcredit.prices.gaps import list_hours, name_time
from bidcredit.prices.hourly import hourly_means, unused_hours
from bidcredit.prices.notes import Notes, collecting
from bidcredit.prices.part_hours import whole_hours
from bidcredit.prices.query import Query
from bidcredit.prices.reader import read_prices
from bidcredit.prices.series import DISPUTED, NO_VERSION, Key, Prices, distinct, joined, settle, sharing
from bidcredit.prices.sources import MANIFEST, Found, open_file
from bidcredit.prices.whole_days import in_runs, read_whole_days
from bidcredit.tariff.calendar import Instant, market_day

_Source: TypeAlias = str | dict[date | None, str]
"""A file's name, or each day's where daily files were read together."""
_Pieces: TypeAlias = list[tuple[_Source, Prices]]


def gather(files: Iterable[Found], query: Query, note: Callable[[str], None]) -> dict[Key, Prices]:
    """`files` are those from `find_files`."""
    pieces: dict[Key, _Pieces] = defaultdict(list)
    with collecting(note) as notes:
        for key, name, prices in _read(files, query, notes):
            pieces[key].append((name, prices))
        return dict(sharing((key, _undisputed(_merge(key, pieces.pop(key), notes))) for key in list(pieces)))


def _undisputed(prices: Prices) -> Prices:
    agreed = prices.cents != DISPUTED
    return prices if agreed.all() else prices.take(agreed)


class _Averages:
    """Makes hourly means, and keeps count of the intervals that are in none."""

    def __init__(self) -> None:
        self._rows = 0
        self._sources: dict[Instant, _Source] = {}

    def of(self, key: Key, source: _Source, prices: Prices, query: Query) -> Prices:
        means = hourly_means(prices)
        if key.column is query.columns[0] and len(hours := unused_hours(prices, means)):
            self._rows += len(hours)
            self._sources |= dict.fromkeys(distinct(hours).tolist(), source)
        return means

    def report(self, notes: Notes) -> None:
        if self._sources:
            names = list(dict.fromkeys(_name(self._sources[hour], hour) for hour in sorted(self._sources)))
            name = names[0] + (f" (with {len(names) - 1:,} more)" if names[1:] else "")
            why = f"five-minute prices cover only part of the hours at {list_hours(self._sources)}"
            notes.left_out(name, why, self._rows)


def _read(files: Iterable[Found], query: Query, notes: Notes) -> Iterator[tuple[Key, _Source, Prices]]:
    # An export may stop within an hour, or correct one interval, so exports are merged before averaging.
    # Daily files are whole hours, and years of their intervals would fill the memory.
    exports: dict[Key, _Pieces] = defaultdict(list)
    averages = _Averages()
    for are_archives, alike in groupby(files, lambda file: file.path.name == MANIFEST):
        if are_archives:
            for folder in (file.path.parent for file in alike):
                held = whole_hours(read_archive(folder, query), str(folder), [], query, notes)
                yield from ((key, str(folder), prices) for key, prices in held)
            continue
        for source, daily, found in _read_files(alike, query, notes):
            for key, prices in found:
                if key.dataset not in AVERAGED_DATASETS:
                    yield key, source, prices
                elif daily:
                    yield key, source, averages.of(key, source, prices, query)
                else:
                    exports[key].append((source, prices))
    for key, pieces in exports.items():
        name = f"{pieces[0][0]}{' (with other five-minute files)' if pieces[1:] else ''}"
        yield key, name, averages.of(key, name, _merge(key, pieces, notes), query)
    averages.report(notes)


def _read_files(
    files: Iterable[Found], query: Query, notes: Notes
) -> Iterator[tuple[_Source, bool, Iterable[tuple[Key, Prices]]]]:
    """With whether the prices are from daily files."""
    runs = (run for each in files for run in in_runs(open_file(each, query.datasets)))
    for run, found in ahead(lambda run: read_whole_days(run, query), runs):
        if found:
            yield (
                {file.day: file.name for file in run},
                True,
                whole_hours(found, run[0].name, run, query, notes),
            )
            continue
        for file in run:
            yield (
                file.name,
                bool(file.day),
                whole_hours(read_prices(file, query, notes), file.name, [file], query, notes),
            )


def _name(source: _Source, hour: Instant) -> str:
    return source if isinstance(source, str) else source[market_day(hour)]


def _merge(key: Key, pieces: _Pieces, notes: Notes) -> Prices:
    """Files may overlap. A time at which they disagree is left out, since neither is known to be right."""
    every = joined([prices for _, prices in pieces])
    prices, conflict = settle(every)
    if prices is every:
        return prices
    ends = np.cumsum([len(each.instants) for _, each in pieces])
    if conflict:
        moment, both = int(every.instants[conflict.rows[0]]), np.searchsorted(ends, conflict.rows, "right")
        names = " and ".join(_name(pieces[at][0], moment) for at in both)
        what = key.location.name + ("" if key.column is Column.LBMP else f"'s {key.column.value}")
        text = (
            f"{names} disagree on {what} at {name_time(moment)}. "
            f"Its times in dispute ({conflict.times}) were left out. Remove the older file."
        )
        notes.add(_name(pieces[both[0]][0], moment), text, kind=f"files disagree on {key.column.value}")
    if every.versions.any() and key.column is not Column.LOSSES and key.column is not Column.CONGESTION:
        latest = prices.versions[np.searchsorted(prices.instants, every.instants)]
        if len(outdated := np.flatnonzero((every.versions != NO_VERSION) & (every.versions < latest))):
            at = int(np.searchsorted(ends, outdated[0], "right"))
            name = _name(pieces[at][0], int(every.instants[outdated[0]]))
            notes.left_out(name, "another file has a later version of some prices", len(outdated))
    return prices
