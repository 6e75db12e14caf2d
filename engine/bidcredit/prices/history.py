"""Hourly day-ahead and real-time prices for each location, gathered from many files."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bidcredit.prices.hourly import hourly_means
from bidcredit.prices.reader import Ints, Series, read_prices
from bidcredit.prices.sources import Dataset, open_file
from bidcredit.tariff.calendar import in_new_york
from bidcredit.tariff.locations import Location, Locations

_NOTHING = np.empty(0, dtype=np.int64)


class Hourly(NamedTuple):
    hours: Ints = _NOTHING
    cents: Ints = _NOTHING


class History(NamedTuple):
    day_ahead: Hourly
    real_time: Hourly


def load_history(
    paths: Iterable[Path], locations: Locations, note: Callable[[str], None]
) -> dict[Location, History]:
    pieces: dict[Location, dict[Dataset, list[tuple[str, Series]]]] = defaultdict(lambda: defaultdict(list))
    for path in paths:
        for file in open_file(path, note):
            for series in read_prices(file, locations, note):
                hourly = hourly_means(series) if file.dataset is Dataset.FIVE_MINUTE else series
                pieces[series.location][file.dataset].append((file.name, hourly))
    return {
        location: History(
            _merge(files[Dataset.DAY_AHEAD], note),
            _fill(_merge(files[Dataset.HOURLY], note), _merge(files[Dataset.FIVE_MINUTE], note)),
        )
        for location, files in pieces.items()
    }


def _merge(pieces: list[tuple[str, Series]], note: Callable[[str], None]) -> Hourly:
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
            f"{names} disagree on {pieces[0][1].location.name} at {when}. "
            f"Its hours in dispute ({len(disputed)}) were left out. Remove the older file."
        )
    agreed = ~np.isin(unique, disputed)
    return Hourly(unique[agreed], cents[first][agreed])


def _fill(published: Hourly, computed: Hourly) -> Hourly:
    """NYISO's own hourly price wins. The mean of five-minute prices stands in where there is none."""
    hours, first = np.unique(np.concatenate([published.hours, computed.hours]), return_index=True)
    return Hourly(hours, np.concatenate([published.cents, computed.cents])[first])
