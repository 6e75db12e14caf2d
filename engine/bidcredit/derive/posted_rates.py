"""A month's support rates, from a sheet of those that the ISO posted."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import cast

from bidcredit.derive.checks import Fields, check, new_event
from bidcredit.derive.columns import NumberColumn, is_blank, note_unread, sound_rows
from bidcredit.errors import BidcreditError
from bidcredit.events.lifecycle import SupportRatesPublished
from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note, read_rows
from bidcredit.files.numbers import BadCell
from bidcredit.files.times import read_stamp
from bidcredit.tariff.calendar import Month, month_name, month_of
from bidcredit.tariff.groups import Groups
from bidcredit.tariff.rules import Rules

_TYPE = "support_rates_published"
_WANTED = {
    "group": "(rate)?group(name|id)?",
    "rate": "((posted|support|credit|creditsupport)?rate|creditsupport)(usd)?((per)?mwhr?)?",
}
_OPTIONAL = {"location": "location(name)?|(proxy)?(generator)?bus(name)?", "month": "(effective)?month"}
_GROUP = re.compile(r"(IPD|EPD|VSG|VLG)[\W_]*0*([0-9]+)(?:[\W_]*([A-K]))?")
_VIRTUAL = ""
"""In place of a proxy bus."""


def rates_event(data: bytes, name: str, month: Month, at: datetime, rules: Rules, note: Note) -> Fields:
    rates: dict[str, dict[str, Decimal]] = {}
    places: dict[tuple[str, str], str] = {}
    empty = new_event(_TYPE, at, month=month_name(month))
    for where, cells, rate in _rows(data, name, month, note):
        bus, group, rate = _checked(where, cells, rate, empty, rules)
        first = places.setdefault((bus, group), where)
        if rates.setdefault(bus, {}).setdefault(group, rate) != rate:
            raise BidcreditError(
                f"{where}: {f'{bus} {group}'.strip()} has another rate at {first}. Keep one."
            )
    if not rates:
        raise BidcreditError(f"{name}: it has no rate for {month_name(month)}. Check the file and --month.")
    virtual = rates.pop(_VIRTUAL, {})
    event = empty | {"virtual": virtual, "external": rates}
    check(event, name, rules)
    note(f"{name}: {len(places):,} rates for {month_name(month)}.")
    if lacking := list(_lacking(virtual, rates, rules)):
        for line in lacking:
            note(line)
        note("The event replaces the month's whole table, so bids in those groups will be marked unpriced.")
    return event


def _rows(data: bytes, name: str, month: Month, note: Note) -> Iterator[tuple[str, dict[str, str], Decimal]]:
    for table in read_rows(data, name, _WANTED, _OPTIONAL, note):
        note_unread(table, table.header.places, note)
        column, others = NumberColumn(table, "rate"), 0
        for where, cells in sound_rows(table):
            if "month" in cells and _month_in(cells["month"], where) != month:
                others += 1
            elif is_blank(cells["rate"]):
                note(f"{where}: {quote(cells['group'])} has no rate, and was left out.")
            else:
                yield where, cells, column.read(cells["rate"], where)
        if others:
            note(f"{table.name}: the rows for other months ({others:,}) were left out.")


def _month_in(text: str, where: str) -> Month:
    """A spreadsheet turns 2024-07 into a date, or into Jul-24."""
    for day in (text, f"{text}-01", f"1-{text}"):
        with suppress(BadCell):
            return month_of(read_stamp(day).day)
    raise BidcreditError(f"{where}, month: {quote(text)} is not a month. Write it like 2024-07.")


def _checked(
    where: str, cells: dict[str, str], rate: Decimal, empty: Fields, rules: Rules
) -> tuple[str, str, Decimal]:
    """The row's bus, group and rate, as the engine would read them."""
    match = _GROUP.fullmatch(cells["group"].upper())
    if not match:
        raise BidcreditError(
            f"{where}, group: {quote(cells['group'])} is not a group. Write it like IPD-3 or VSG-15."
        )
    group, location = "-".join(filter(None, match.groups())), cells.get("location", "")
    if match[1] in ("VSG", "VLG"):
        read = cast(SupportRatesPublished, check(empty | {"virtual": {group: f"{rate:f}"}}, where, rules))
        place, chart = rules.locations.find(location), rules.vsg if match[1] == "VSG" else rules.vlg
        if place and all(row.get(place.name) != group for row in chart.rows):
            raise BidcreditError(f"{where}, location: {group} is not for {place.name}. Check the row.")
        return _VIRTUAL, group, _tidy(read.virtual[group])
    if not location:
        raise BidcreditError(f"{where}, location: {group} has a rate for each proxy bus. Name the bus.")
    one = empty | {"external": {location: {group: f"{rate:f}"}}}
    [(bus, own)] = cast(SupportRatesPublished, check(one, where, rules)).external.items()
    return bus, group, _tidy(own[group])


def _tidy(rate: Decimal) -> Decimal:
    return round(rate, 2) if round(rate, 2) == rate else rate


def _lacking(
    virtual: Collection[str], external: dict[str, dict[str, Decimal]], rules: Rules
) -> Iterator[str]:
    if runs := _runs(virtual, rules.vsg, rules.vlg):
        yield f"No rate for {runs}."
    if rules.edition.external.applies:
        for bus, rates in external.items():
            if runs := _runs(rates, rules.ipd, rules.epd):
                yield f"No rate at {bus} for {runs}."
        known = filter(None, map(rules.locations.find, rules.locations.aliases()))
        if absent := sorted({place.name for place in known if not place.zone} - external.keys()):
            yield f"No rate at all at {', '.join(absent)}."


def _runs(given: Collection[str], *charts: Groups) -> str:
    runs = [list(run) for chart in charts for has, run in groupby(chart.names, given.__contains__) if not has]
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
