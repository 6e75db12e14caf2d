"""How new a book's prices are, and what its support rates rest on. It reads no price file."""

import time
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Literal

from msgspec import Struct

from bidcredit.analysis.late_prices import GRACE
from bidcredit.ledger.facts.stored import RateTable
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.journal import Basis, Journal, read_journal
from bidcredit.prices.gaps import list_days, name_hour
from bidcredit.sheets import timetable
from bidcredit.tariff.calendar import (
    HOUR,
    Instant,
    Month,
    day_start,
    in_new_york,
    market_day,
    month_name,
    month_of,
)
from bidcredit.tariff.rules import Rules

_ENOUGH_PERCENT = 99
"""Of the hours that the tariff asks for. NYISO's own files lack a few."""
_HOURS_SEARCHED = 24 * 62


class MonthRates(Struct):
    """A month's support rates: `computed` by bidcredit from prices, `published` by the user, or `missing`.

    Computed ones rest on `hours` of the `hours_wanted` that the tariff asks for. Those are null if the table
    was computed elsewhere. `is_short` says that its history is not known to be whole.
    """

    month: str
    source: Literal["computed", "published", "missing"]
    summary: str
    is_short: bool = False
    hours: int | None = None
    hours_wanted: int | None = None
    details: list[str] = []


class BookPrices(Struct):
    """The newest hour of each market, the last fetch and its `problems`, and the rates that are in use.

    Those are this month's, and those of the months with open bids. `warnings` say what is late or lacking.
    """

    day_ahead_through: datetime | None = None
    real_time_through: datetime | None = None
    estimates: bool = False
    tried_at: datetime | None = None
    succeeded_at: datetime | None = None
    problems: list[str] = []
    warnings: list[str] = []
    rates: list[MonthRates] = []


def is_computed(table: RateTable, rules: Rules) -> bool:
    """Ours are dated at the start of the tariff's history, so that any other outranks them."""
    return table.at == day_start(rules.edition.support.history_start)


def is_short(hours: int, wanted: int) -> bool:
    return 100 * hours < _ENOUGH_PERCENT * wanted


def basis_of(table: RateTable, journal: Journal) -> Basis | None:
    basis = journal.bases.get(table.month)
    return basis if basis and basis.revision == table.revision else None


def months_in_use(open_hours: set[Instant], present: Instant) -> set[Month]:
    return {month_of(market_day(hour)) for hour in (*open_hours, present) if hour}


def book_prices(book: PricedBook, *, is_fetched: bool, with_bids: bool = True) -> BookPrices:
    """Only prices that are fetched can be late. Without `with_bids`, nothing tells when anyone has bid."""
    journal, market, now = read_journal(book.archive), book.market(), time.time_ns() // 1000
    open_hours = book.bids().open_hours if with_bids else set()
    day_ahead, real_time = _newest(book)
    warnings = list(_late(day_ahead, real_time, now)) if is_fetched and journal.tried_at else []
    if market.estimates:
        warnings += _lacking(book, open_hours, now)
    return BookPrices(
        in_new_york(day_ahead) if day_ahead else None,
        in_new_york(real_time) if real_time else None,
        market.estimates,
        journal.tried_at,
        journal.succeeded_at,
        journal.problems if is_fetched else [],
        warnings,
        [
            _month_rates(month, market.tables, journal, book.rules)
            for month in sorted(months_in_use(open_hours, book.present()), reverse=True)
        ],
    )


def short_histories(book: PricedBook, months: Iterable[Month]) -> list[str]:
    """A warning for each of the months whose rates we computed on less history than the tariff asks for."""
    journal, tables = read_journal(book.archive), book.market().tables
    found = (_month_rates(month, tables, journal, book.rules) for month in sorted(months))
    return [f"Support rates for {each.month}: {each.summary}" for each in found if each.is_short]


def _newest(book: PricedBook) -> tuple[Instant, Instant]:
    day_ahead = real_time = 0
    for prices in book.prices(book.priced_hours()[: -_HOURS_SEARCHED - 1 : -1]):
        day_ahead = day_ahead or (prices.hour if prices.dam else 0)
        real_time = real_time or (prices.hour if prices.rt else 0)
        if day_ahead and real_time:
            break
    return day_ahead, real_time


def _late(day_ahead: Instant, real_time: Instant, now: Instant) -> Iterator[str]:
    for name, newest, due in (
        ("day-ahead", day_ahead, timetable.posted(day_ahead + HOUR) if day_ahead else 0),
        ("real-time", real_time, timetable.completed(real_time + HOUR)),
    ):
        if not newest:
            yield f"No {name} prices have come."
        elif due + GRACE < now:
            yield f"The {name} prices are late: the newest is for {name_hour(newest)}."


def _lacking(book: PricedBook, open_hours: set[Instant], now: Instant) -> Iterator[str]:
    held = {each.hour: each for each in book.prices(open_hours)}
    for name, market, dated in (
        ("day-ahead", "dam", timetable.posted),
        ("real-time", "rt", timetable.completed),
    ):
        due = (hour for hour in open_hours if dated(hour) + GRACE < now)
        if days := {market_day(hour) for hour in due if not getattr(held.get(hour), market, None)}:
            yield f"Open bids lack {name} prices for {list_days(days)}."


def _month_rates(month: Month, tables: dict[Month, RateTable], journal: Journal, rules: Rules) -> MonthRates:
    name, table = month_name(month), tables.get(month)
    if table is None:
        earlier = max((each for each in tables if each < month), default=None)
        fate = f"those of {month_name(earlier)} stand in" if earlier else "its bids are unpriced"
        advice = "They need prices from earlier months"
        return MonthRates(name, "missing", f"There are none, so {fate}. {advice}.")
    if not is_computed(table, rules):
        return MonthRates(name, "published", "Your own table, which computed rates never replace.")
    if not (basis := basis_of(table, journal)):
        return MonthRates(
            name, "computed", "Computed from files that were fed. Their history may be short.", True
        )
    summary = f"Computed from {_length(basis.hours)} of prices"
    if is_short(basis.hours, basis.hours_wanted):
        summary += f", where the tariff uses {_length(basis.hours_wanted)}"
    elif basis.is_short:
        summary += ", but less at some locations"
    summary += ". That is a short history, so NYISO's rates may be higher." if basis.is_short else "."
    return MonthRates(
        name, "computed", summary, basis.is_short, basis.hours, basis.hours_wanted, basis.details
    )


def _length(hours: int) -> str:
    days = timedelta(hours=hours).days
    if days < 2:
        return f"{hours} hour{'s' * (hours != 1)}"
    return f"{days} days" if days < 730 else f"{days / 365.25:.1f} years"
