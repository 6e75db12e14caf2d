"""Day-ahead, real-time and RTC prices for each location."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from bidcredit.prices.formats import Column, Dataset
from bidcredit.prices.gather import gather
from bidcredit.prices.query import Query
from bidcredit.prices.series import Ints, Key, Prices, Series
from bidcredit.prices.sources import Found
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.locations import Location, Locations
from bidcredit.tariff.units import Cents

_NOTHING = np.empty(0, dtype=np.int64)

_DAY_AHEAD = (Dataset.DAY_AHEAD, Dataset.ANCILLARY_DAY_AHEAD)
# NYISO's own hourly price wins. The mean of five-minute prices stands in where there is none.
_REAL_TIME = (Dataset.HOURLY, Dataset.FIVE_MINUTE, Dataset.ANCILLARY_FIVE_MINUTE)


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
    paths: Iterable[Found], locations: Locations, note: Callable[[str], None]
) -> dict[Location, History]:
    """Of LBMPs."""
    return load_columns(paths, Query(locations), note)[Column.LBMP]


def load_rtc(
    paths: Iterable[Found], locations: Locations, note: Callable[[str], None]
) -> dict[Location, Series]:
    """RTC's 15-minute LBMPs, each stamped at its interval's end. `paths` are those from `find_files`."""
    found = gather(paths, Query(locations, (Dataset.RTC,)), note)
    return {key.location: Series(key.location, each.instants, each.cents) for key, each in found.items()}


def load_columns(
    paths: Iterable[Found], query: Query, note: Callable[[str], None]
) -> dict[Column, dict[Location, History]]:
    found = gather(paths, query, note)
    places = dict.fromkeys(key.location for key in found)
    return {column: {place: history_of(found, column, place) for place in places} for column in query.columns}


def history_of(found: Mapping[Key, Prices], column: Column, location: Location) -> History:
    def first_of(datasets: Iterable[Dataset]) -> Hourly:
        parts = [found[key] for dataset in datasets if (key := Key(dataset, column, location)) in found]
        if len(parts) == 1 and (np.diff(parts[0].instants) > 0).all():
            return Hourly(parts[0].instants, parts[0].cents)
        hours = np.concatenate([_NOTHING, *(part.instants for part in parts)])
        hours, first = np.unique(hours, return_index=True)
        return Hourly(hours, np.concatenate([_NOTHING, *(part.cents for part in parts)])[first])

    return History(first_of(_DAY_AHEAD), first_of(_REAL_TIME))
