"""Five-minute prices into hourly ones."""

from datetime import time
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bidcredit.prices.series import DISPUTED, Flags, Ints, Prices, distinct
from bidcredit.tariff.calendar import HOUR, SECOND, day_start, in_new_york, market_day

USUAL_INTERVAL = 300 * SECOND
QUARTER_HOUR = 900 * SECOND
"""The longest real interval, and the spacing of forecast rows. A longer step between rows is a gap."""

_FEWEST_ROWS_IN_A_DOWNLOAD = 12


class _Pieces(NamedTuple):
    """Cutting the intervals at each hour as well leaves pieces that lie in one interval and one hour."""

    interval: Ints
    seconds: Ints
    """Zero in a gap."""
    hours: Ints
    at_hours: Ints
    """The first piece of each of `hours`."""


def hourly_means(prices: Prices) -> Prices:
    """The time-weighted mean of each hour that the intervals cover completely, rounded to the cent."""
    interval, seconds, hours, at_hours = _pieces(prices.instants.tobytes())
    cents = prices.cents[interval]
    seconds = np.where(cents != DISPUTED, seconds, 0)
    covered = np.add.reduceat(np.append(seconds, 0), at_hours)[:-1]
    weighted = np.add.reduceat(np.append(seconds * cents, 0), at_hours)[:-1]
    versions = np.maximum.reduceat(np.append(prices.versions[interval], 0), at_hours)[:-1]

    length = HOUR // SECOND
    means = np.sign(weighted) * ((np.abs(weighted) + length // 2) // length)
    return Prices(hours[:-1], means, versions).take(covered == length)


def unused_hours(prices: Prices, means: Prices) -> Ints:
    """The hour of each interval that ends in one with no mean."""
    first, last = ((prices.instants[[0, -1]] - 1) // HOUR).tolist()
    if len(means.instants) > last - first and means.instants[0] == first * HOUR:
        return np.empty(0, dtype=np.int64)
    hours: Ints = (prices.instants[prices.cents != DISPUTED] - 1) // HOUR * HOUR
    return hours[~np.isin(hours, means.instants)]


def ends_in_long_interval(instants: Ints) -> bool:
    """At midnight, where a single forecast cannot be told from a price."""
    return (
        len(instants) > 1
        and USUAL_INTERVAL < instants[-1] - instants[-2] <= QUARTER_HOUR
        and in_new_york(int(instants[-1])).time() == time()
    )


@lru_cache(maxsize=1)
def _pieces(ends: bytes) -> _Pieces:
    """A file's locations mostly share their intervals. They come as bytes, as an array cannot be a key."""
    instants = np.frombuffer(ends, dtype=np.int64)
    edges = np.append(_start(int(instants[0])), instants)
    hours = np.arange(edges[0], edges[-1] + 1, HOUR)
    lengths = np.diff(edges)
    # After a gap, a row in an hour's first five minutes still opens that hour.
    opens = (lengths > QUARTER_HOUR) & ((instants - 1) % HOUR < USUAL_INTERVAL)
    known = (lengths <= QUARTER_HOUR) | opens

    cuts = distinct(np.append(edges, hours))
    interval = np.searchsorted(edges, cuts[1:]) - 1
    counted = known[interval] & (~opens[interval] | (cuts[1:] == instants[interval]))
    return _Pieces(
        interval, np.where(counted, np.diff(cuts) // SECOND, 0), hours, np.searchsorted(cuts, hours)
    )


def forecast_rows(instants: Ints) -> Flags:
    """A file that was saved during the day ends in RTC's forecast for each quarter hour.

    Several such files may have been joined, so each stretch of rows is looked at.
    """
    steps = np.diff(instants)
    if len(steps) and steps.min() > 0 and steps.max() <= USUAL_INTERVAL:
        return np.zeros(len(instants), dtype=bool)
    downloads = np.split(instants, np.flatnonzero(steps < 0) + 1)
    if min(map(len, downloads)) < _FEWEST_ROWS_IN_A_DOWNLOAD:
        downloads = [instants]
    return np.concatenate([np.isin(each, _forecasts(distinct(each))) for each in downloads])


def _forecasts(instants: Ints) -> list[int]:
    edges = np.append(_start(int(instants[0])), instants)
    steps = np.diff(edges)
    found: list[int] = []
    for last in [*(np.flatnonzero(steps[1:] > QUARTER_HOUR).tolist()), len(instants) - 1]:
        row = last
        while row >= 0 and instants[row] % QUARTER_HOUR == 0 and USUAL_INTERVAL < steps[row] <= QUARTER_HOUR:
            row -= 1
        # A whole day can end in one long interval.
        if last - row > 1 or in_new_york(int(instants[last])).time() != time():
            # The first forecast may be as little as a second after the last price, and look like one.
            row -= bool(0 <= row < last and instants[row] % QUARTER_HOUR == 0)
            found += instants[row + 1 : last + 1].tolist()
    return found


def _start(first_end: int) -> int:
    return day_start(market_day(first_end - 1))
