"""26.4.2.4.3: each TCC's daily congestion rents, from day-ahead prices."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from fractions import Fraction
from itertools import groupby

from bidcredit.derive.checks import Fields, check, new_event
from bidcredit.events.tccs import TccAwarded
from bidcredit.prices.formats import Column, Dataset
from bidcredit.prices.gaps import list_days
from bidcredit.prices.history import Hourly, load_columns
from bidcredit.prices.query import Query
from bidcredit.prices.sources import Found
from bidcredit.tariff.calendar import HOUR, day_start, first_day, instant, market_day, month_of, parse_month
from bidcredit.tariff.locations import BUILT_IN, Location, Locations
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Cents, dollars, nearest

DATASETS = (Dataset.DAY_AHEAD,)

_DAY = timedelta(days=1)


def rent_events(
    awards: list[TccAwarded], files: Iterable[Found], at: datetime, rules: Rules, note: Callable[[str], None]
) -> Iterator[Fields]:
    points = {point for award in awards for point in (award.poi, award.pow)}
    query = Query(Locations(map(Location, points)), DATASETS, (Column.CONGESTION,), by_ptid=True)
    congestion = {
        location.name: _daily_sums(history.day_ahead)
        for location, history in load_columns(files, query, note)[Column.CONGESTION].items()
        if location.name in points
    }
    for award in awards:
        who, days = f"{award.customer}'s TCC {award.tcc_id}", _days(award, rules.edition.tcc.rent_days)
        poi, pow = congestion.get(award.poi, {}), congestion.get(award.pow, {})
        # NYISO's congestion lowers the LBMP, so a higher figure at the POW is what the holder pays.
        owed = {
            day: dollars(nearest(Fraction(award.mw) * (pow[day] - poi[day])))
            for day in days
            if day in poi and day in pow
        }
        note(f"{who}: rents for {len(owed):,} of the {len(days):,} days from {days[0]} to {days[-1]}.")
        # Days that are still to come are not gaps.
        horizon = max([market_day(instant(at)) - _DAY, *owed])
        for gap in _gaps(award, [day for day in days if day <= horizon], congestion):
            note(f"{who}: {gap}")
        for _, month in groupby(owed, key=month_of):
            event = new_event("congestion_rents_recorded", at, customer=award.customer, tcc_id=award.tcc_id)
            event["amounts"] = {str(day): owed[day] for day in month}
            check(event, who, rules)
            yield event


def _daily_sums(prices: Hourly) -> dict[date, Cents]:
    """Of the days that have all their 23, 24 or 25 hours."""
    days: dict[date, list[Cents]] = defaultdict(list)
    for hour, cents in prices.by_hour().items():
        days[market_day(hour)].append(cents)
    return {
        day: sum(hours)
        for day, hours in days.items()
        if len(hours) * HOUR == day_start(day + _DAY) - day_start(day)
    }


def _days(award: TccAwarded, days_before: int) -> list[date]:
    first = parse_month(award.first_month)
    start = min(market_day(instant(award.at)), first_day(first)).toordinal() - days_before
    return list(map(date.fromordinal, range(max(start, 1), first_day(first + award.months).toordinal())))


def _gaps(
    award: TccAwarded, due: list[date], congestion: Mapping[str, Mapping[date, Cents]]
) -> Iterator[str]:
    alike: dict[str, list[str]] = defaultdict(list)
    for point in dict.fromkeys((award.poi, award.pow)):
        if point not in congestion:
            known = BUILT_IN.find(point)
            files = "zonal" if known and known.zone else "generator"
            yield f"{point} is in none of the files. Check it, and give NYISO's {files} damlbmp files."
        elif missing := [day for day in due if day not in congestion[point]]:
            alike[list_days(missing)].append(point)
    for days, points in alike.items():
        yield f"no complete day at {' or '.join(points)} for {days}."
