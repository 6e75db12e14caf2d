"""26.4.2.7: each month's mean day-ahead LBMP at the Reference Bus."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from fractions import Fraction
from itertools import pairwise

from bidcredit.derive.checks import Fields, check, new_event
from bidcredit.prices.formats import Column, Dataset
from bidcredit.prices.gaps import list_hours, list_months
from bidcredit.prices.history import NO_HISTORY, History, load_columns
from bidcredit.prices.query import Query
from bidcredit.prices.sources import Found
from bidcredit.tariff.calendar import HOUR, Instant, market_day, month_name, month_of, month_start
from bidcredit.tariff.locations import Location, Locations
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import PRICE_PLACES, Cents, nearest, unscaled

DATASETS = (Dataset.DAY_AHEAD,)

_BUS = Location("NYISO_LBMP_REFERENCE", ("24008",))
_PARTS = (Column.LBMP, Column.LOSSES, Column.CONGESTION)
_ROUNDING_CENTS = 3
"""The most by which two locations can differ, when each has three figures that were rounded to the cent."""


def reference_events(
    files: Iterable[Found], at: datetime, rules: Rules, note: Callable[[str], None]
) -> Iterator[Fields]:
    columns = load_columns(files, Query(Locations([_BUS]), DATASETS, _PARTS, by_ptid=True), note)
    published = columns[Column.LBMP].get(_BUS, NO_HISTORY).day_ahead.by_hour()
    implied = {hour: each for hour, each in _implied(columns).items() if hour not in published}
    disputed = {hour for hour, each in implied.items() if max(each) - min(each) > _ROUNDING_CENTS}
    if disputed:
        note(
            "LBMP - losses + congestion differs between locations by more than rounding at "
            f"{list_hours(disputed)}. Those hours were left out. Give NYISO's generator files for them."
        )
    # Each location's rounding is its own, so their mean, left unrounded, cancels most of it.
    cents = {hour: Fraction(sum(each), len(each)) for hour, each in implied.items() if hour not in disputed}
    cents |= {hour: Fraction(each) for hour, each in published.items()}

    months = sorted({month_of(market_day(hour)) for hour in (*published, *implied)})
    if absent := [month for before, after in pairwise(months) for month in range(before + 1, after)]:
        note(f"The files have no prices for {list_months(absent)}.")
    for month in months:
        name, hours = month_name(month), range(month_start(month), month_start(month + 1), HOUR)
        if missing := [hour for hour in hours if hour not in cents]:
            note(
                f"{name} was left out. It lacks {len(missing)} of {len(hours)} hours: {list_hours(missing)}."
            )
            continue
        direct = sum(hour in published for hour in hours)
        note(f"{name}: {direct} hours at the Reference Bus, and {len(hours) - direct} from zonal prices.")
        dollars = sum((cents[hour] for hour in hours), Fraction(0)) / (100 * len(hours))
        mean = unscaled(nearest(dollars * 10**PRICE_PLACES), PRICE_PLACES)
        event = new_event("reference_price_posted", at, month=name, average_lbmp=mean)
        check(event, name, rules)
        yield event


def _implied(columns: Mapping[Column, Mapping[Location, History]]) -> dict[Instant, list[Cents]]:
    """By hour, the Reference Bus price as each location has it: LBMP = energy + losses - congestion."""
    energy: dict[Instant, list[Cents]] = defaultdict(list)
    for location in columns[Column.LBMP]:
        lbmp, losses, congestion = (columns[part][location].day_ahead.by_hour() for part in _PARTS)
        for hour in lbmp.keys() & losses.keys() & congestion.keys():
            energy[hour].append(lbmp[hour] - losses[hour] + congestion[hour])
    return energy
