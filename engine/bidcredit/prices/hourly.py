"""Five-minute prices into hourly ones."""

from datetime import time

import numpy as np

from bidcredit.prices.reader import Ints, Series
from bidcredit.tariff.calendar import HOUR, SECOND, day_start, in_new_york, market_day

_USUAL_INTERVAL = 300 * SECOND
_QUARTER_HOUR = 900 * SECOND
"""The longest real interval, and the spacing of forecast rows. A longer step between rows is a gap."""


def hourly_means(series: Series) -> Series:
    """The time-weighted mean of each hour that the intervals cover completely, rounded to the cent."""
    midnight = day_start(market_day(int(series.instants[0]) - 1))
    edges = np.append(midnight, series.instants)
    count = _count_before_forecast(edges)
    edges, cents = edges[: count + 1], series.cents[:count]
    hours = np.arange(midnight, edges[-1] + 1, HOUR)

    # Cutting the intervals at each hour as well leaves pieces that lie in one interval and one hour.
    cuts = np.union1d(edges, hours)
    interval = np.searchsorted(edges, cuts[1:]) - 1
    seconds = np.where(np.diff(edges)[interval] <= _QUARTER_HOUR, np.diff(cuts) // SECOND, 0)
    at_hours = np.searchsorted(cuts, hours)
    covered = np.diff(np.append(0, np.cumsum(seconds))[at_hours])
    weighted = np.diff(np.append(0, np.cumsum(seconds * cents[interval]))[at_hours])

    length = HOUR // SECOND
    means = np.sign(weighted) * ((np.abs(weighted) + length // 2) // length)
    complete = covered == length
    return Series(series.location, hours[:-1][complete], means[complete])


def _count_before_forecast(edges: Ints) -> int:
    """A file that was saved during the day ends in RTC's forecast for each quarter hour."""
    count = len(edges) - 1
    if in_new_york(int(edges[-1])).time() == time():
        return count
    while count and edges[count] % _QUARTER_HOUR == 0:
        step = edges[count] - edges[count - 1]
        if step <= _USUAL_INTERVAL:
            break
        count -= 1
    return count
