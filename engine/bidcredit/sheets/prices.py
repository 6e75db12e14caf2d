"""The prices and rate tables that a sheet lacks, from NYISO's files. They are read when first needed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from heapq import merge
from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note
from bidcredit.files.logs import Line
from bidcredit.files.numbers import BadCell
from bidcredit.prices.formats import Column
from bidcredit.prices.history import NO_HISTORY, History, Hourly, load_columns, load_rtc
from bidcredit.prices.query import Query
from bidcredit.prices.rates import SupportRates, compute_rates
from bidcredit.prices.report import describe_history
from bidcredit.prices.series import Series
from bidcredit.prices.sources import find_files
from bidcredit.sheets import timetable
from bidcredit.sheets.estimating import Dated
from bidcredit.sheets.position import DAY_AHEAD, REAL_TIME, RTC
from bidcredit.tariff.calendar import SECOND, Instant, Month, day_start, in_new_york, market_day, month_name
from bidcredit.tariff.locations import Location
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Cents, dollars, hundredths

_NEVER: Instant = 2**62
"""A replay may be of any time, so only the files can say that an hour was not over."""

DATED = {"dam": timetable.posted, "rt": timetable.completed}
"""When each market's price for an hour is dated, in the order of a `History`."""


class PriceFiles:
    def __init__(
        self, paths: list[Path], rules: Rules, note: Note, *, is_kept: bool = False, estimates: bool = False
    ) -> None:
        """`is_kept` says that the rates go to a book which may already have some from other files.

        With `estimates`, prices settle positions, so one that is for part of its hour is left out.
        """
        self._is_kept, self._estimates = is_kept, estimates
        self._files, self._rules, self._note = find_files(paths, note), rules, note
        # A file that has RTC prices among others is read twice.
        self._note_once = cache(note)

    @cached_property
    def _history(self) -> dict[Location, History]:
        query = Query(self._rules.locations, whole_hours_at=_NEVER if self._estimates else None)
        return load_columns(self._files, query, self._note_once)[Column.LBMP]

    @cached_property
    def _rtc(self) -> dict[Location, Series]:
        return load_rtc(self._files, self._rules.locations, self._note_once)

    def price(self, market: str, place: str, moment: Instant) -> Decimal:
        location = self._rules.locations.find(place)
        if location is None:
            raise BadCell(f"{quote(place)} is not a known location, so it has no price. Check its spelling")
        if market == RTC:
            series = self._rtc.get(location)
            moments, cents = (series.instants, series.cents) if series else NO_HISTORY.real_time
        else:
            history = self._history.get(location, NO_HISTORY)
            moments, cents = history.day_ahead if market == DAY_AHEAD else history.real_time
        index = moments.searchsorted(moment)
        if index == len(moments) or moments[index] != moment:
            when = in_new_york(moment).strftime("%Y-%m-%d %H:%M %Z")
            raise BadCell(
                f"The price files have no {market} price for {location.name} at {when}. "
                "Add that day's file, or fill it in"
            )
        return dollars(int(cents[index]))

    def posted(
        self, is_wanted: Callable[[date], bool], now: Instant | None
    ) -> tuple[Iterator[Dated], Instant]:
        """As `prices_posted` events in time order, with the time of the last price of any day.

        A corrected file does not say that it is one. So what goes to a book that is kept takes `now` as its
        revision, and the files that were fed last stand.
        """
        markets, last = [], 0
        for index, (market, dated) in enumerate(DATED.items()):
            series = {location.name: history[index] for location, history in self._history.items()}
            hours = sorted({hour for each in series.values() for hour in each.hours.tolist()})
            last = max(last, dated(hours[-1])) if hours else last
            wanted = [hour for hour in hours if is_wanted(market_day(hour))]
            markets.append(_posted(market, series, wanted, now))
        return merge(*markets, key=lambda each: each[0]), min(last, now or last)

    def rate_tables(self, months: Iterable[Month]) -> Iterator[Line]:
        last = None
        for month in sorted(months):
            history = self._history
            try:
                rates = compute_rates(history, month, self._rules)
            except BidcreditError as error:
                self._note(f"The support rates for {month_name(month)} were not filled in. {error}")
                continue
            self._note(f"Filled in the support rates for {month_name(month)}, from the price files.")
            # Dated early, so that --as-of keeps it and a table that the ISO posted outranks it.
            # In a kept book all have one date, so that the table with the most history stands.
            start = day_start(self._rules.edition.support.history_start)
            yield rates_line(rates, start if self._is_kept else rates.first_hour, price_count(rates))
            last = rates
        for line in describe_history(last, self._rules) if last else ():
            self._note(f"  {line}")


def _posted(
    market: str, series: dict[str, Hourly], hours: list[Instant], now: Instant | None
) -> Iterator[Dated]:
    dated = DATED[market]
    places = {place: (each, each.hours.searchsorted(hours)) for place, each in series.items()}
    for number, hour in enumerate(hours):
        lbmps = {
            place: int(each.cents[index])
            for place, (each, indexes) in places.items()
            if (index := indexes[number]) < len(each.hours) and each.hours[index] == hour
        }
        at = min(dated(hour), now or dated(hour))
        yield at, price_line(market, hour, lbmps, at, now // SECOND if now else 0)


def price_line(market: str, hour: Instant, lbmps: Mapping[str, Cents], at: Instant, revision: int) -> Line:
    name = DAY_AHEAD if market == "dam" else REAL_TIME
    event = {"type": "prices_posted", "at": in_new_york(at), "market": market, "hour": in_new_york(hour)}
    version = {"revision": revision} if revision else {}
    prices = {"lbmps": {place: hundredths(cents) for place, cents in lbmps.items()}}
    source = Source(f"{name} prices for {in_new_york(hour):%Y-%m-%d HB%H %Z}", 1)
    return source, encode(event | version | prices)


def rates_line(rates: SupportRates, at: Instant, revision: int) -> Line:
    event = rates.event(in_new_york(at)) | {"revision": revision}
    return Source(f"computed rates for {month_name(rates.month)}", 1), encode(event)


def price_count(rates: SupportRates) -> int:
    """The hours with both prices, over all locations. As a revision, it lets the longer history stand."""
    return sum(each.hours for each in rates.coverage.values())
