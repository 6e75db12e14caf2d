"""Support rates: the 97th percentile of each group's price differentials."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from bidcredit.errors import BidcreditError
from bidcredit.prices.history import History
from bidcredit.prices.reader import Ints
from bidcredit.tariff import groups
from bidcredit.tariff.calendar import HOUR, Instant, Month, month_name, month_start
from bidcredit.tariff.locations import Location
from bidcredit.tariff.support import HISTORY_START, PERCENTILE
from bidcredit.tariff.units import Cents, divide, dollars


class Coverage(NamedTuple):
    """The hours for which a location has both prices."""

    hours: int
    gaps: tuple[tuple[Instant, Instant], ...]
    """The first and last hour of each run that is missing."""


@dataclass(frozen=True)
class SupportRates:
    month: Month
    virtual: dict[str, Cents]
    external: dict[str, dict[str, Cents]]
    first_hour: Instant
    coverage: dict[Location, Coverage]
    """From `first_hour` to the end of the month before `month`."""

    def event(self, at: datetime) -> dict[str, Any]:
        return {
            "type": "support_rates_published",
            "at": at.isoformat(),
            "month": month_name(self.month),
            "virtual": _as_text(self.virtual),
            "external": {bus: _as_text(rates) for bus, rates in self.external.items()},
        }


def compute_rates(history: Mapping[Location, History], month: Month) -> SupportRates:
    end = month_start(month)
    spreads = {location: _spreads(prices, end) for location, prices in history.items()}
    every_hour = np.unique(np.concatenate([np.empty(0, np.int64), *(hours for hours, _ in spreads.values())]))
    if not len(every_hour):
        raise BidcreditError(
            f"No hour before {month_name(month)} has both a day-ahead and a real-time price. "
            "Give damlbmp files, and rtlbmp or realtime files for the same days."
        )
    row_numbers = np.array([groups.ROWS.index(groups.row_of(hour)) for hour in every_hour.tolist()])

    samples: dict[str | None, dict[str, list[Ints]]] = defaultdict(lambda: defaultdict(list))
    for location, (hours, rt_less_dam) in spreads.items():
        rows = row_numbers[np.searchsorted(every_hour, hours)]
        for number in np.unique(rows).tolist():
            row, sample = groups.ROWS[number], rt_less_dam[rows == number]
            if location.zone:
                samples[None][groups.vsg(row, location.name)].append(sample)
                samples[None][groups.vlg(row, location.name)].append(-sample)
            else:
                samples[location.name][groups.ipd(row)].append(sample)
                samples[location.name][groups.epd(row)].append(-sample)

    first = int(every_hour[0])
    return SupportRates(
        month,
        virtual=_rates(samples.pop(None, {}), groups.VIRTUAL_GROUPS),
        external={bus: _rates(samples[bus], groups.EXTERNAL_GROUPS) for bus in sorted(filter(None, samples))},
        first_hour=first,
        coverage={location: _coverage(hours, first, end) for location, (hours, _) in spreads.items()},
    )


def percentile(sample: Ints, percent: int) -> Cents:
    """PERCENTILE.INC to the cent. The interpolation is in whole numbers, so a half cent rounds one way."""
    rank, hundredths = divmod(percent * (len(sample) - 1), 100)
    ranks = [rank, min(rank + 1, len(sample) - 1)]
    below, above = np.partition(sample, ranks)[ranks].tolist()
    return divide(100 * below + hundredths * (above - below), 100)


def _spreads(prices: History, end: Instant) -> tuple[Ints, Ints]:
    """The hours that count, and real-time less day-ahead in each."""
    hours, dam, rt = np.intersect1d(prices.day_ahead.hours, prices.real_time.hours, return_indices=True)
    counted = (hours >= HISTORY_START) & (hours < end)
    return hours[counted], (prices.real_time.cents[rt] - prices.day_ahead.cents[dam])[counted]


def _rates(samples: Mapping[str, list[Ints]], order: tuple[str, ...]) -> dict[str, Cents]:
    """A group with no history has no rate, which is not a rate of zero."""
    return {
        group: max(percentile(np.concatenate(samples[group]), PERCENTILE), 0)
        for group in order
        if group in samples
    }


def _coverage(hours: Ints, first: Instant, end: Instant) -> Coverage:
    edges = np.concatenate([[first - HOUR], hours, [end]])
    breaks = np.flatnonzero(np.diff(edges) > HOUR)
    gaps = zip((edges[breaks] + HOUR).tolist(), (edges[breaks + 1] - HOUR).tolist(), strict=True)
    return Coverage(len(hours), tuple(gaps))


def _as_text(rates: dict[str, Cents]) -> dict[str, str]:
    return {group: str(dollars(rate)) for group, rate in rates.items()}
