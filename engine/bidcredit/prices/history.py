"""Hourly day-ahead and real-time prices for each location, gathered from many files."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from bidcredit.prices.hourly import hourly_means
from bidcredit.prices.query import Column, Query
from bidcredit.prices.reader import Ints, Series, read_prices
from bidcredit.prices.sources import INTERVAL_DATASETS, Dataset, open_file
from bidcredit.tariff.calendar import Instant, in_new_york
from bidcredit.tariff.locations import Location, Locations
from bidcredit.tariff.units import Cents

_Pieces: TypeAlias = list[tuple[str, Series]]
"""One location's hourly prices from each file, with the file's name."""

_NOTHING = np.empty(0, dtype=np.int64)


class Hourly(NamedTuple):
    hours: Ints = _NOTHING
    cents: Ints = _NOTHING

    def by_hour(self) -> dict[Instant, Cents]:
        return dict(zip(self.hours.tolist(), self.cents.tolist(), strict=True))


class History(NamedTuple):
    day_ahead: Hourly
    real_time: Hourly


NO_HISTORY = History(Hourly(), Hourly())


def load_history(
    paths: Iterable[Path], locations: Locations, note: Callable[[str], None]
) -> dict[Location, History]:
    """Of LBMPs."""
    return load_columns(paths, Query(locations), note)[Column.LBMP]


def load_columns(
    paths: Iterable[Path], query: Query, note: Callable[[str], None]
) -> dict[Column, dict[Location, History]]:
    pieces: dict[tuple[Column, Location], dict[Dataset, _Pieces]] = defaultdict(lambda: defaultdict(list))
    for path in paths:
        for file in open_file(path, note, query.datasets):
            for column, series in read_prices(file, query, note):
                hourly = hourly_means(series) if file.dataset in INTERVAL_DATASETS else series
                pieces[column, series.location][file.dataset].append((file.name, hourly))
    histories: dict[Column, dict[Location, History]] = {column: {} for column in query.columns}
    for (column, location), files in pieces.items():
        what = location.name if column is Column.LBMP else f"{location.name}'s {column.label}"
        day_ahead = _merge(files[Dataset.DAY_AHEAD] + files[Dataset.ANCILLARY_DAY_AHEAD], what, note)
        published = _merge(files[Dataset.HOURLY], what, note)
        computed = _merge(files[Dataset.FIVE_MINUTE] + files[Dataset.ANCILLARY_FIVE_MINUTE], what, note)
        histories[column][location] = History(day_ahead, _fill(published, computed))
    return histories


def _merge(pieces: _Pieces, what: str, note: Callable[[str], None]) -> Hourly:
    """Files may overlap. An hour on which they disagree is left out, since neither is known to be right."""
    if not pieces:
        return Hourly()
    hours = np.concatenate([series.instants for _, series in pieces])
    cents = np.concatenate([series.cents for _, series in pieces])
    unique, first, inverse = np.unique(hours, return_index=True, return_inverse=True)
    disputed = np.unique(hours[cents != cents[first][inverse]])
    if len(disputed):
        names = " and ".join(name for name, series in pieces if disputed[0] in series.instants)
        when = in_new_york(int(disputed[0])).isoformat()
        note(
            f"{names} disagree on {what} at {when}. "
            f"Its hours in dispute ({len(disputed)}) were left out. Remove the older file."
        )
    agreed = ~np.isin(unique, disputed)
    return Hourly(unique[agreed], cents[first][agreed])


def _fill(published: Hourly, computed: Hourly) -> Hourly:
    """NYISO's own hourly price wins. The mean of five-minute prices stands in where there is none."""
    hours, first = np.unique(np.concatenate([published.hours, computed.hours]), return_index=True)
    return Hourly(hours, np.concatenate([published.cents, computed.cents])[first])


def load_rtc(
    paths: Iterable[Path], locations: Locations, note: Callable[[str], None]
) -> dict[Location, Series]:
    """RTC's 15-minute LBMPs, each stamped at its interval's end. `paths` are those from `find_files`."""
    query = Query(locations, (Dataset.RTC,))
    pieces: dict[Location, _Pieces] = defaultdict(list)
    for path in paths:
        if path.suffix.lower() == ".zip" or "rtc" in path.name.lower():
            for file in open_file(path, lambda _: None, query.datasets):
                for _, series in read_prices(file, query, note):
                    pieces[series.location].append((file.name, series))
    return {place: Series(place, *_merge(each, place.name, note)) for place, each in pieces.items()}
