"""Prices from many files and archives, as one for each hour, or for each of RTC's quarter hours."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from bidcredit.prices.archive import read_archive
from bidcredit.prices.formats import AVERAGED_DATASETS, Column
from bidcredit.prices.gaps import name_time
from bidcredit.prices.hourly import hourly_means
from bidcredit.prices.query import Query
from bidcredit.prices.reader import read_prices
from bidcredit.prices.series import DISPUTED, Key, Prices, joined, settle
from bidcredit.prices.sources import MANIFEST, open_file

_Pieces: TypeAlias = list[tuple[str, Prices]]
"""Prices from each file, with the file's name."""


def gather(paths: Iterable[Path], query: Query, note: Callable[[str], None]) -> dict[Key, Prices]:
    """`paths` are those from `find_files`."""
    pieces: dict[Key, _Pieces] = defaultdict(list)
    for key, name, prices in _read(paths, query, note):
        pieces[key].append((name, prices))
    merged = {key: _merge(key, each, note) for key, each in pieces.items()}
    return {key: prices.take(prices.cents != DISPUTED) for key, prices in merged.items()}


def _read(
    paths: Iterable[Path], query: Query, note: Callable[[str], None]
) -> Iterator[tuple[Key, str, Prices]]:
    # An export may stop within an hour, or correct one interval, so exports are merged before averaging.
    # Daily files are whole hours, and years of their intervals would fill the memory.
    exports: dict[Key, _Pieces] = defaultdict(list)
    for path in paths:
        if path.name == MANIFEST:
            for key, prices in read_archive(path.parent, query):
                yield key, str(path.parent), prices
            continue
        for file in open_file(path, query.datasets):
            for key, prices in read_prices(file, query, note):
                if key.dataset not in AVERAGED_DATASETS:
                    yield key, file.name, prices
                elif file.day:
                    yield key, file.name, hourly_means(prices)
                else:
                    exports[key].append((file.name, prices))
    for key, pieces in exports.items():
        name = pieces[0][0] + (" (with other five-minute files)" if pieces[1:] else "")
        yield key, name, hourly_means(_merge(key, pieces, note))


def _merge(key: Key, pieces: _Pieces, note: Callable[[str], None]) -> Prices:
    """Files may overlap. A time at which they disagree is left out, since neither is known to be right."""
    every = joined([prices for _, prices in pieces])
    prices, conflict = settle(every)
    if conflict:
        ends = np.cumsum([len(each.instants) for _, each in pieces])
        names = " and ".join(pieces[at][0] for at in np.searchsorted(ends, conflict.rows, side="right"))
        what = key.location.name + ("" if key.column is Column.LBMP else f"'s {key.column.value}")
        note(
            f"{names} disagree on {what} at {name_time(int(every.instants[conflict.rows[0]]))}. "
            f"Its times in dispute ({conflict.times}) were left out. Remove the older file."
        )
    return prices
