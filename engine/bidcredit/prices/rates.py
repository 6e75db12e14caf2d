"""Support rates: a percentile of each group's price differentials."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from bidcredit.errors import BidcreditError
from bidcredit.prices.history import History
from bidcredit.prices.series import Ints, distinct
from bidcredit.tariff.calendar import HOUR, Instant, Month, day_start, month_name, month_start
from bidcredit.tariff.groups import Groups, HourKind, kind_of
from bidcredit.tariff.locations import Location
from bidcredit.tariff.percentile import percentile
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Cents, dollars, nearest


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
    wanted_from: Instant
    """Where the tariff's history begins."""
    first_hour: Instant
    coverage: dict[Location, Coverage]
    """From `first_hour` to the end of the month before `month`."""
    windows: tuple[tuple[Instant, int], ...] = ()
    """Where each look-back begins, and the hours since then in which some location has both prices."""

    def event(self, at: datetime) -> dict[str, Any]:
        return {
            "type": "support_rates_published",
            "at": at.isoformat(),
            "month": month_name(self.month),
            "virtual": _as_text(self.virtual),
            "external": {bus: _as_text(rates) for bus, rates in self.external.items()},
        }


class _Spreads(NamedTuple):
    hours: Ints
    rt_less_dam: Ints


class _Ranked:
    """Values as if sorted. A percentile looks at only two, and finding those is quicker than sorting."""

    def __init__(self, values: Ints) -> None:
        self._values = values
        self._placed = 0

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, rank: int) -> int:
        # Nothing before the last one found is greater than it, so a later rank need not look there.
        start = self._placed if rank >= self._placed else 0
        self._values[start:].partition(rank - start)
        self._placed = rank
        return int(self._values[rank])


def windows_of(month: Month, rules: Rules) -> list[tuple[Instant, int]]:
    """Where each look-back for the month's rates begins, and its weight."""
    support = rules.edition.support
    earliest = day_start(support.history_start)
    return [
        (
            max(earliest, month_start(max(month - 12 * each.years, 24))) if each.years else earliest,
            each.weight,
        )
        for each in support.windows
    ]


def compute_rates(history: Mapping[Location, History], month: Month, rules: Rules) -> SupportRates:
    windows, end = windows_of(month, rules), month_start(month)
    start = min(windows)[0]
    spreads = {location: _spreads(prices, start, end) for location, prices in history.items()}
    hours = reduce(_union, (each.hours for each in spreads.values()), np.empty(0, np.int64))
    if not len(hours):
        raise BidcreditError(
            f"No hour before {month_name(month)} has both a day-ahead and a real-time price. "
            "Give damlbmp files, and rtlbmp or realtime files for the same days."
        )
    kinds, index = _kinds(hours)

    virtual: dict[str, Cents] = {}
    external: dict[str, dict[str, Cents]] = defaultdict(dict)
    zones = {place.name: each for place, each in spreads.items() if place.zone}
    buses = {place.name: each for place, each in spreads.items() if not place.zone and len(each.hours)}
    for for_buses, for_zones, sign in ((rules.ipd, rules.vsg, 1), (rules.epd, rules.vlg, -1)):
        chart = _Chart(for_zones, hours, _rows(for_zones, kinds)[index], sign, windows)
        virtual |= chart.rates(dict(zones.items()))
        chart = _Chart(for_buses, hours, _rows(for_buses, kinds)[index], sign, windows)
        for bus in sorted(buses):
            external[bus] |= chart.rates({None: buses[bus]})

    first = int(hours[0])
    coverage = {location: _coverage(each.hours, first, end) for location, each in spreads.items()}
    covered = tuple((begins, len(hours) - int(hours.searchsorted(begins))) for begins, _ in windows)
    return SupportRates(month, virtual, dict(external), start, first, coverage, covered)


@dataclass(frozen=True)
class _Chart:
    groups: Groups
    hours: Ints
    rows: Ints
    """The chart's row for each of `hours`."""
    sign: int
    windows: list[tuple[Instant, int]]
    """Where each look-back begins, and its weight."""

    def rates(self, spreads: Mapping[str | None, _Spreads]) -> dict[str, Cents]:
        """A group with no history in some window has no rate, which is not a rate of zero."""
        samples: dict[str, list[_Spreads]] = defaultdict(list)
        for zone, (hours, rt_less_dam) in spreads.items():
            for row, chosen, its_hours in (
                self._whole if len(hours) == len(self.hours) else self._by_row(hours)
            ):
                samples[self.groups.rows[row][zone]].append(_Spreads(its_hours, rt_less_dam[chosen]))
        blends = {group: self._blend(samples[group]) for group in self.groups.names if group in samples}
        return {group: max(nearest(blend), 0) for group, blend in blends.items() if blend is not None}

    @cached_property
    def _whole(self) -> list[tuple[int, Ints, Ints]]:
        """For locations with no gaps, which are most."""
        return self._by_row(self.hours)

    def _by_row(self, hours: Ints) -> list[tuple[int, Ints, Ints]]:
        """Each of the chart's rows, the places among `hours` that are in it, and the hours there."""
        rows = self.rows[np.searchsorted(self.hours, hours)]
        places = {row: np.flatnonzero(rows == row) for row in np.flatnonzero(np.bincount(rows)).tolist()}
        return [(row, chosen, hours[chosen]) for row, chosen in places.items()]

    def _blend(self, sample: list[_Spreads]) -> Fraction | None:
        total = Fraction(0)
        for start, weight in self.windows:
            within = [rt_less_dam[hours.searchsorted(start) :] for hours, rt_less_dam in sample]
            losses: Any = _Ranked(self.sign * np.concatenate(within))
            if not len(losses):
                return None
            total += weight * percentile(losses, self.groups.chart.percentile)
        return total / sum(weight for _, weight in self.windows)


def _union(hours: Ints, others: Ints) -> Ints:
    return hours if np.array_equal(hours, others) else distinct(np.append(hours, others))


def _kinds(hours: Ints) -> tuple[list[HourKind], Ints]:
    """The kinds of hour that there are, and which each of `hours` is. The calendar is asked once a day."""
    numbers: dict[HourKind, int] = {}
    days: dict[HourKind, list[int]] = {}
    index: list[int] = []

    def number(kind: HourKind) -> int:
        return numbers.setdefault(kind, len(numbers))

    every = hours.tolist()
    while (at := len(index)) < len(every):
        kind, day = kind_of(every[at]), every[at : at + 24]
        if (
            kind.hour == 0
            and day[-1] - day[0] == 23 * HOUR
            and len(day) == 24
            and kind_of(day[-1]).hour == 23
        ):
            if kind not in days:
                days[kind] = [number(kind_of(hour)) for hour in day]
            index += days[kind]
        else:
            index.append(number(kind))
    return list(numbers), np.array(index)


def _rows(groups: Groups, kinds: list[HourKind]) -> Ints:
    return np.array([groups.row_of[kind] for kind in kinds])


def _spreads(prices: History, start: Instant, end: Instant) -> _Spreads:
    (hours, dam), (rt_hours, rt) = prices
    if not np.array_equal(hours, rt_hours):
        hours, in_dam, in_rt = np.intersect1d(hours, rt_hours, assume_unique=True, return_indices=True)
        dam, rt = dam[in_dam], rt[in_rt]
    counted = slice(*np.searchsorted(hours, [start, end]))
    return _Spreads(hours[counted], (rt - dam)[counted])


def _coverage(hours: Ints, first: Instant, end: Instant) -> Coverage:
    edges = np.concatenate([[first - HOUR], hours, [end]])
    breaks = np.flatnonzero(np.diff(edges) > HOUR)
    gaps = zip((edges[breaks] + HOUR).tolist(), (edges[breaks + 1] - HOUR).tolist(), strict=True)
    return Coverage(len(hours), tuple(gaps))


def _as_text(rates: dict[str, Cents]) -> dict[str, str]:
    return {group: str(dollars(rate)) for group, rate in rates.items()}
