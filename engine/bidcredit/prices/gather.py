"""Prices from many files and archives, as one for each hour, or for each of RTC's quarter hours."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import TypeAlias

import numpy as np

from bidcredit.prices.ahead import ahead
from bidcredit.prices.archive import read_archive
from bidcredit.prices.formats import AVERAGED_DATASETS, Column
from bidcredit.prices.gaps import name_time
from bidcredit.prices.hourly import hourly_means
from bidcredit.prices.query import Query
from bidcredit.prices.reader import read_prices
from bidcredit.prices.series import DISPUTED, Key, Prices, joined, settle, sharing
from bidcredit.prices.sources import MANIFEST, open_file
from bidcredit.prices.whole_days import in_runs, read_whole_days
from bidcredit.tariff.calendar import Instant, market_day

_Source: TypeAlias = str | dict[date | None, str]
"""A file's name, or each day's where daily files were read together."""
_Pieces: TypeAlias = list[tuple[_Source, Prices]]


def gather(paths: Iterable[Path], query: Query, note: Callable[[str], None]) -> dict[Key, Prices]:
    """`paths` are those from `find_files`."""
    pieces: dict[Key, _Pieces] = defaultdict(list)
    for key, name, prices in _read(paths, query, note):
        pieces[key].append((name, prices))
    return dict(sharing((key, _undisputed(_merge(key, pieces.pop(key), note))) for key in list(pieces)))


def _undisputed(prices: Prices) -> Prices:
    agreed = prices.cents != DISPUTED
    return prices if agreed.all() else prices.take(agreed)


def _read(
    paths: Iterable[Path], query: Query, note: Callable[[str], None]
) -> Iterator[tuple[Key, _Source, Prices]]:
    # An export may stop within an hour, or correct one interval, so exports are merged before averaging.
    # Daily files are whole hours, and years of their intervals would fill the memory.
    exports: dict[Key, _Pieces] = defaultdict(list)
    for are_archives, alike in groupby(paths, lambda path: path.name == MANIFEST):
        if are_archives:
            for folder in (path.parent for path in alike):
                yield from ((key, str(folder), prices) for key, prices in read_archive(folder, query))
            continue
        for source, daily, found in _read_files(alike, query, note):
            for key, prices in found:
                if key.dataset not in AVERAGED_DATASETS:
                    yield key, source, prices
                elif daily:
                    yield key, source, hourly_means(prices)
                else:
                    exports[key].append((source, prices))
    for key, pieces in exports.items():
        name = f"{pieces[0][0]}{' (with other five-minute files)' if pieces[1:] else ''}"
        yield key, name, hourly_means(_merge(key, pieces, note))


def _read_files(
    paths: Iterable[Path], query: Query, note: Callable[[str], None]
) -> Iterator[tuple[_Source, bool, Iterable[tuple[Key, Prices]]]]:
    """With whether the prices are from daily files."""
    runs = (run for path in paths for run in in_runs(open_file(path, query.datasets)))
    for run, found in ahead(lambda run: read_whole_days(run, query), runs):
        if found:
            yield {file.day: file.name for file in run}, True, found
        else:
            yield from ((file.name, bool(file.day), read_prices(file, query, note)) for file in run)


def _name(source: _Source, hour: Instant) -> str:
    return source if isinstance(source, str) else source[market_day(hour)]


def _merge(key: Key, pieces: _Pieces, note: Callable[[str], None]) -> Prices:
    """Files may overlap. A time at which they disagree is left out, since neither is known to be right."""
    every = joined([prices for _, prices in pieces])
    prices, conflict = settle(every)
    if conflict:
        ends = np.cumsum([len(each.instants) for _, each in pieces])
        moment, both = int(every.instants[conflict.rows[0]]), np.searchsorted(ends, conflict.rows, "right")
        names = " and ".join(_name(pieces[at][0], moment) for at in both)
        what = key.location.name + ("" if key.column is Column.LBMP else f"'s {key.column.value}")
        note(
            f"{names} disagree on {what} at {name_time(moment)}. "
            f"Its times in dispute ({conflict.times}) were left out. Remove the older file."
        )
    return prices
