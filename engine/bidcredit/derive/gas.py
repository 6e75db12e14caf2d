"""Each month's average Henry Hub spot price, for the Price Adjustment."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from bidcredit.derive.checks import Fields, check, new_event
from bidcredit.derive.columns import NumberColumn, is_blank, note_unread, sound_rows
from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note, Table, read_rows
from bidcredit.files.header import NoHeader
from bidcredit.files.numbers import BadCell
from bidcredit.files.tables import read_title
from bidcredit.files.text import read_bytes
from bidcredit.files.times import is_day_first, read_stamp
from bidcredit.prices.gaps import list_days, list_months
from bidcredit.prices.unpack import tables_in
from bidcredit.tariff.calendar import Month, days_in, first_day, is_weekend_or_holiday, month_name, month_of
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import PRICE_PLACES, nearest, unscaled

_WANTED = {
    "date": "(observation|trade)?date|day|month|period",
    "price": (
        "[dm]hhngsp|rngwhhd|value"
        "|(?=.)(henryhub)?((natural)?gas)?(spot)?(price)?(usd|dollars)?((per)?(mmbtu|millionbtu))?"
    ),
}
_NOT_SPOT = re.compile(r"(?i)future|forward|contract|forecast")
_MOST_DAYS_SHUT = 3
"""In a month, besides the tariff's holidays. The gas market also closes on days such as Good Friday."""
_MONTHLY_DAYS = ({1}, {15})
"""FRED dates a month by its first day, and EIA by its fifteenth."""


class _Price(NamedTuple):
    dollars: Decimal | None
    where: str


class _Mean(NamedTuple):
    dollars: Decimal
    name: str
    basis: str


def gas_events(paths: Iterable[Path], at: datetime, rules: Rules, note: Note) -> Iterator[Fields]:
    means: dict[Month, _Mean] = {}
    for table in (table for path in paths for table in _tables(path, note)):
        for month, mean in _means(table.name, _prices(table, note), note):
            if (first := means.setdefault(month, mean)).dollars != mean.dollars:
                raise BidcreditError(
                    f"{first.name} and {mean.name} disagree on {month_name(month)}: {first.dollars} and "
                    f"{mean.dollars}. Give one of them."
                )
    months = defaultdict(list)
    for month, mean in sorted(means.items()):
        months[mean.name, mean.basis].append(month)
        event = new_event("gas_price_posted", at, kind="spot", month=month_name(month), price=mean.dollars)
        check(event, f"{mean.name}, {month_name(month)}", rules)
        yield event
    for (name, basis), its in months.items():
        note(f"{name}: spot prices for {list_months(its)}, from {basis}.")


def _tables(path: Path, note: Note) -> list[Table]:
    """EIA's workbook has a tab of contents before its prices."""
    tables, failures = [], []
    for text in tables_in(str(path), read_bytes(path)):
        if text.is_hidden:
            note(f"{text.name} is hidden, and was left out.")
            continue
        try:
            [table] = read_rows(text.data, text.name, _WANTED, note=note)
        except NoHeader as failure:
            failures.append(failure)
            continue
        headings = table.header.headings
        said = " ".join([path.name, text.tab, *read_title(text.data, text.name, _WANTED), *headings])
        if _NOT_SPOT.search(said) and "spot" not in headings[table.header.places["price"]].lower():
            raise BidcreditError(
                f"{text.name}: its prices do not seem to be spot prices. If they are, head them Spot."
            )
        tables.append(table)
    if not tables:
        raise failures[0] if failures else BidcreditError(f"{path}: the workbook is empty. Check the path.")
    for each in failures:
        note(f"{each} That tab was left out.")
    return tables


def _prices(table: Table, note: Note) -> dict[date, _Price]:
    note_unread(table, _WANTED, note)
    column, prices = NumberColumn(table, "price"), dict[date, _Price]()
    dates = {row.cells["date"] for row in table.rows}
    day_first = is_day_first(dates)
    # These are the months' first days, and not the first days of January.
    if day_first is None and len(dates) > 1 and all(re.match(r"\d\d?/0?1/", each) for each in dates):
        day_first = False
    for where, cells in sound_rows(table):
        day, text = _day(cells["date"], day_first, where), cells["price"]
        price = _Price(None if text == "." or is_blank(text) else column.read(text, where), where)
        if (first := prices.setdefault(day, price)).dollars != price.dollars:
            raise BidcreditError(f"{where}: {day} has another price at {first.where}. Keep one.")
    if blank := sum(price.dollars is None for price in prices.values()):
        note(f"{table.name}: the rows ({blank:,}) that have no price were left out.")
    if repeats := len(table.rows) - len(prices):
        note(f"{table.name}: the rows ({repeats:,}) that repeat another were left out.")
    return prices


def _day(text: str, day_first: bool | None, where: str) -> date:
    """A month alone is its first day."""
    for spelling in (f"{text}-01", f"1 {text}", f"1-{text}"):
        with suppress(BadCell):
            return read_stamp(spelling, True).day
    try:
        return read_stamp(text, day_first).day
    except BadCell as problem:
        raise BidcreditError(f"{where}, date: {quote(text)} {problem}.") from None


def _means(name: str, prices: dict[date, _Price], note: Note) -> Iterator[tuple[Month, _Mean]]:
    months: dict[Month, dict[date, Decimal]] = defaultdict(dict)
    for day, price in sorted(prices.items()):
        if price.dollars is not None:
            months[month_of(day)][day] = price.dollars
    monthly = {day.day for day in prices} in _MONTHLY_DAYS or all(
        (day + timedelta(1)).day == 1 for day in prices
    )
    span, lacking = (min(prices), max(prices)) if prices else None, {}
    for month, days in months.items():
        if span and not monthly and (missing := _missing(month, days, *span)):
            lacking[month] = missing
            continue
        exact = sum(map(Fraction, days.values()), Fraction(0)) / len(days)
        mean = unscaled(nearest(exact * 10**PRICE_PLACES), PRICE_PLACES)
        basis = "a row for each month" if monthly else "the mean of each day's"
        yield month, _Mean(round(mean, 2) if round(mean, 2) == mean else mean, name, basis)
    if lacking:
        note(
            f"{name}: {list_months(lacking)} cannot be averaged without "
            f"{list_days(day for missing in lacking.values() for day in missing)}. "
            f"Those months' rows ({sum(len(months[month]) for month in lacking):,}) were left out."
        )


def _missing(month: Month, priced: Iterable[date], first: date, last: date) -> list[date]:
    """The working days with no price, unless they are few and the file runs from before them to after."""
    days = (first_day(month) + timedelta(number) for number in range(days_in(month)))
    missing = sorted({day for day in days if not is_weekend_or_holiday(day)}.difference(priced))
    return (
        missing if len(missing) > _MOST_DAYS_SHUT or any(not first <= day <= last for day in missing) else []
    )
