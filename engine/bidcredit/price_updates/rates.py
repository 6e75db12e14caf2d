"""Computes months' support rates from all the prices that there are, and publishes those that differ."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from bidcredit.errors import BidcreditError
from bidcredit.ledger.facts.stored import RateTable
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.journal import Basis, Journal
from bidcredit.price_updates.posting import PER_CENT, Posting
from bidcredit.price_updates.progress import OnProgress, PriceOutcome, PriceProgress
from bidcredit.price_updates.status import basis_of, is_computed
from bidcredit.prices.history import NO_HISTORY, History, Hourly, load_history
from bidcredit.prices.rates import SupportRates, compute_rates
from bidcredit.prices.report import describe_history
from bidcredit.prices.sources import MANIFEST, find_files
from bidcredit.sheets.prices import price_count, rates_line
from bidcredit.tariff.calendar import HOUR, Instant, Month, day_start, month_name, month_start
from bidcredit.tariff.locations import ZONES, Location
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Cents, Price, divide

_ENOUGH_PERCENT = 99
"""Of the hours that the tariff asks for. NYISO's own files lack a few."""


def publish_rates(
    book: PricedBook,
    months: Collection[Month],
    posting: Posting,
    journal: Journal,
    outcome: PriceOutcome,
    on_progress: OnProgress,
) -> None:
    """A table that someone else published is left alone, and so is one that rests on more history."""
    rules, tables = book.rules, book.market().tables
    ours = [month for month in sorted(months) if month not in tables or is_computed(tables[month], rules)]
    history = _history(book, month_start(ours[-1]), outcome) if ours else {}
    for done, month in enumerate(ours if history else ()):
        name, held = month_name(month), tables.get(month)
        on_progress(PriceProgress(f"Computing the support rates for {name}", done, len(ours)))
        try:
            rates = compute_rates(history, month, rules)
        except BidcreditError:
            continue
        if not (rates.virtual or rates.external) or (held and price_count(rates) < _count_of(held, journal)):
            continue
        if held and _is_same(rates, held):
            journal.bases[name] = _basis(rates, held.revision, rules)
            continue
        revision = max(price_count(rates), held.revision + 1 if held else 0)
        posting.add(rates_line(rates, day_start(rules.edition.support.history_start), revision))
        journal.bases[name] = _basis(rates, revision, rules)
        outcome.rates.append(name)


def _count_of(table: RateTable, journal: Journal) -> int:
    """A revision is that count, unless a corrected price has raised it."""
    basis = basis_of(table, journal)
    return basis.price_count if basis else table.revision


def _is_same(rates: SupportRates, table: RateTable) -> bool:
    def scaled(cents: Mapping[str, Cents]) -> dict[str, Price]:
        return {group: rate * PER_CENT for group, rate in cents.items()}

    external = {bus: scaled(each) for bus, each in rates.external.items()}
    return (scaled(rates.virtual), external) == (table.virtual, table.external)


def _basis(rates: SupportRates, revision: int, rules: Rules) -> Basis:
    wanted = (month_start(rates.month) - rates.wanted_from) // HOUR
    hours = {location: each.hours for location, each in rates.coverage.items()}
    fewest = min([*hours.values(), *(hours.get(zone, 0) for zone in ZONES)])
    is_short = 100 * fewest < _ENOUGH_PERCENT * wanted
    details = list(describe_history(rates, rules))
    return Basis(revision, price_count(rates), max(hours.values()), wanted, is_short, details)


def _history(book: PricedBook, end: Instant, outcome: PriceOutcome) -> dict[Location, History]:
    """The archive's prices, with the book's over them: it has those that were dropped in, too."""
    history, note = {}, outcome.notes.append
    if (book.archive / MANIFEST).exists():
        history = load_history(find_files([book.archive / MANIFEST], note), book.rules.locations, note)
    hours: dict[tuple[str, int], array[int]] = defaultdict(lambda: array("q"))
    cents: dict[tuple[str, int], array[int]] = defaultdict(lambda: array("q"))
    for prices in book.prices(hour for hour in book.priced_hours() if hour < end):
        for market, posted in enumerate((prices.dam, prices.rt)):
            for place, each in posted.items():
                hours[place, market].append(prices.hour)
                cents[place, market].append(divide(each.price, PER_CENT))
    for place, market in list(hours):
        if location := book.rules.locations.find(place):
            both = list(history.get(location, NO_HISTORY))
            held = Hourly(*(np.frombuffer(each.pop((place, market)), np.int64) for each in (hours, cents)))
            both[market] = _over(held, both[market])
            history[location] = History(*both)
    return history


def _over(upper: Hourly, lower: Hourly) -> Hourly:
    hours, first = np.unique(np.append(upper.hours, lower.hours), return_index=True)
    # Locations mostly share their hours, and one copy of those saves half the memory.
    shared = lower.hours if len(hours) == len(lower.hours) else hours
    return Hourly(shared, np.append(upper.cents, lower.cents)[first])
