"""Each month's losses, set against the rates that the months before it give."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidcredit.backtest.results import Backtest, ChartResult, Count, Exceedances
from bidcredit.errors import BidcreditError
from bidcredit.prices.history import History
from bidcredit.prices.rates import SupportRates, compute_rates
from bidcredit.tariff.calendar import Month, hours_in, market_day, month_name, month_of, month_start
from bidcredit.tariff.groups import Groups, kind_of
from bidcredit.tariff.locations import ZONES, Location
from bidcredit.tariff.rules import Rules


class _Chart(NamedTuple):
    name: str
    groups: Groups
    is_virtual: bool
    sign: int
    """A seller loses when real-time is above day-ahead, and a buyer when it is below."""


class _Spreads(NamedTuple):
    hours: NDArray[np.int64]
    rt_less_dam: NDArray[np.int64]

    def within(self, month: Month) -> "_Spreads":
        first, end = np.searchsorted(self.hours, [month_start(month), month_start(month + 1)])
        return _Spreads(self.hours[first:end], self.rt_less_dam[first:end])


class _Cell(NamedTuple):
    chart: str
    month: Month
    bus: str
    group: str
    counted: Count


def run_backtest(
    history: Mapping[Location, History],
    rules: Rules,
    progress: Callable[[Sequence[Month]], Iterable[Month]] = iter,
) -> Backtest:
    external = rules.edition.external.applies
    history = {place: prices for place, prices in history.items() if place.zone or external}
    spreads = {place: _spreads(prices) for place, prices in history.items()}
    hours = np.unique(np.concatenate([np.empty(0, np.int64), *(each.hours for each in spreads.values())]))
    months = sorted({month_of(market_day(hour)) for hour in hours.tolist()})
    charts = [
        _Chart("ipd", rules.ipd, False, 1),
        _Chart("epd", rules.epd, False, -1),
        _Chart("vsg", rules.vsg, True, 1),
        _Chart("vlg", rules.vlg, True, -1),
    ]
    cells: list[_Cell] = []
    for month in progress(months):
        rates = _rates_for(month, history, rules)
        for place, each in spreads.items():
            for chart in charts:
                if chart.is_virtual == bool(place.zone):
                    cells += _test(chart, place, month, each.within(month), rates)
    overall = _sum(cells)
    if not overall.tested_hours:
        raise BidcreditError(
            "No hour can be tested, since none has prices in its group from an earlier month. "
            "Give damlbmp files, and rtlbmp or realtime files, for two or more months of one season."
        )
    by_chart = {chart.name: [cell for cell in cells if cell.chart == chart.name] for chart in charts}
    return Backtest(
        rules.name,
        overall,
        _by_month(cells),
        {chart.name: _result(chart, by_chart[chart.name]) for chart in charts if by_chart[chart.name]},
        list(_notes(spreads, months, rules)),
    )


def _spreads(prices: History) -> _Spreads:
    hours, dam, rt = np.intersect1d(prices.day_ahead.hours, prices.real_time.hours, return_indices=True)
    return _Spreads(hours, prices.real_time.cents[rt] - prices.day_ahead.cents[dam])


def _rates_for(month: Month, history: Mapping[Location, History], rules: Rules) -> SupportRates | None:
    try:
        return compute_rates(history, month, rules)
    except BidcreditError:
        # No hour lies in the month's look-back, as in the first month.
        return None


def _test(
    chart: _Chart, place: Location, month: Month, spreads: _Spreads, rates: SupportRates | None
) -> Iterator[_Cell]:
    zone, bus = (place.name, "") if place.zone else (None, place.name)
    table = {} if rates is None else rates.virtual if zone else rates.external.get(bus, {})
    groups = np.array([chart.groups.group(kind_of(hour), zone) for hour in spreads.hours.tolist()], str)
    for group in np.unique(groups).tolist():
        losses = chart.sign * spreads.rt_less_dam[groups == group]
        if group in table:
            excess = losses[losses > table[group]] - table[group]
            count = Count(len(losses), len(excess), int(excess.sum()), int(excess.max(initial=0)))
        else:
            count = Count(no_rate=len(losses))
        yield _Cell(chart.name, month, bus, group, count)


def _sum(cells: Iterable[_Cell]) -> Exceedances:
    return sum((cell.counted for cell in cells), Count()).exceedances()


def _by(cells: Iterable[_Cell], name: Callable[[_Cell], str]) -> dict[str, Exceedances]:
    named = defaultdict(list)
    for cell in cells:
        named[name(cell)].append(cell)
    return {each: _sum(own) for each, own in named.items()}


def _by_month(cells: Iterable[_Cell]) -> dict[str, Exceedances]:
    return _by(cells, lambda cell: month_name(cell.month))


def _result(chart: _Chart, cells: list[_Cell]) -> ChartResult:
    order = {name: index for index, name in enumerate(chart.groups.names)}
    in_order = sorted(cells, key=lambda cell: (cell.bus, order[cell.group]))
    groups = _by(in_order, lambda cell: f"{cell.bus} {cell.group}".lstrip())
    return ChartResult(chart.groups.chart.percentile, _sum(cells), _by_month(cells), groups)


def _notes(spreads: Mapping[Location, _Spreads], months: list[Month], rules: Rules) -> Iterator[str]:
    yield f"History: {len(months)} months with prices, from {_span(months)}, at {len(spreads)} locations."
    begins = rules.edition.support.history_start
    years = [window.years for window in rules.edition.support.windows]
    if months[0] > month_of(begins) and None in years:
        yield f"The tariff's history begins on {begins}. This one is shorter, so its rates will differ."
    elif months[0] > month_of(begins):
        longest = max(filter(None, years))
        yield (
            f"The rules' history is a {longest}-year window. Before {month_name(months[0] + 12 * longest)} "
            "this one is shorter, so its rates will differ."
        )
    every = range(months[0], months[-1] + 1)
    if empty := [_span(list(run)) for present, run in groupby(every, months.__contains__) if not present]:
        yield f"No hour has both prices in {'; '.join(empty)}."
    lacking = {
        month: sum(hours_in(month) - len(each.within(month).hours) for each in spreads.values())
        for month in months
    }
    if partial := [f"{month_name(month)} ({count:,})" for month, count in lacking.items() if count]:
        yield f"Hours that lack a price are left out, over all locations: {', '.join(partial)}."
    if absent := [zone.name for zone in ZONES if zone not in spreads]:
        yield f"No prices for the zones {', '.join(absent)}: their groups are tested without them."
    if not rules.edition.external.applies:
        yield "These rules have no External Transaction Component, so no proxy bus is tested."


def _span(months: list[Month]) -> str:
    return " to ".join(map(month_name, sorted({months[0], months[-1]})))
