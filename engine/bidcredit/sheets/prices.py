"""The prices and rate tables that a sheet lacks, from NYISO's files. They are read when first needed."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note
from bidcredit.files.logs import Line
from bidcredit.files.numbers import BadCell
from bidcredit.prices.history import NO_HISTORY, History, load_history, load_rtc
from bidcredit.prices.rates import compute_rates
from bidcredit.prices.report import describe_history
from bidcredit.prices.series import Series
from bidcredit.prices.sources import find_files
from bidcredit.sheets.position import DAY_AHEAD, RTC
from bidcredit.tariff.calendar import Instant, Month, in_new_york, month_name
from bidcredit.tariff.locations import Location
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import dollars


class PriceFiles:
    def __init__(self, paths: list[Path], rules: Rules, note: Note) -> None:
        self._files, self._rules, self._note = find_files(paths, note), rules, note
        # A file that has RTC prices among others is read twice.
        self._note_once = cache(note)

    @cached_property
    def _history(self) -> dict[Location, History]:
        return load_history(self._files, self._rules.locations, self._note_once)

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
            event = rates.event(in_new_york(rates.first_hour))
            event["revision"] = sum(each.hours for each in rates.coverage.values())
            yield Source(f"computed rates for {month_name(month)}", 1), encode(event)
            last = rates
        for line in describe_history(last, self._rules) if last else ():
            self._note(f"  {line}")
