"""Computes months' support rates from all the prices that there are, and publishes those that differ."""

import hashlib
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from importlib.metadata import version
from itertools import groupby
from typing import TypeAlias

import numpy as np

from bidcredit.errors import BidcreditError
from bidcredit.ledger.facts.stored import RateTable
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.journal import Basis, Journal
from bidcredit.price_updates.posting import PER_CENT, Posting
from bidcredit.price_updates.progress import OnProgress, PriceOutcome, PriceProgress
from bidcredit.price_updates.status import basis_of, is_computed, is_short
from bidcredit.prices.archive import month_files, read_archive
from bidcredit.prices.formats import Column
from bidcredit.prices.history import History, Hourly, history_of
from bidcredit.prices.query import Query
from bidcredit.prices.rates import SupportRates, compute_rates
from bidcredit.prices.report import describe_history
from bidcredit.prices.series import Key, Prices
from bidcredit.prices.sources import MANIFEST
from bidcredit.sheets.prices import price_count, rates_line
from bidcredit.tariff.calendar import HOUR, Instant, Month, day_start, market_day, month_name, month_start
from bidcredit.tariff.locations import ZONES, Location
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Cents, Price, divide

_Series: TypeAlias = dict[tuple[Location, int], Hourly]
"""By location, and by the market's place in a `History`."""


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
    posted = _posted(book, month_start(ours[-1])) if ours else {}
    inputs = {month: _digest(book, posted, month) for month in ours}
    bases = {month: basis_of(tables[month], journal) for month in ours if month in tables}
    ours = [month for month in ours if not ((basis := bases.get(month)) and basis.inputs == inputs[month])]
    history = _history(book, posted) if ours else {}
    for done, month in enumerate(ours if history else ()):
        name, held = month_name(month), tables.get(month)
        on_progress(PriceProgress(f"Computing the support rates for {name}", done, len(ours)))
        try:
            rates = compute_rates(history, month, rules)
        except BidcreditError:
            continue
        if not (rates.virtual or rates.external) or (held and _rests_on_more(held, rates, journal)):
            continue
        if held and _is_same(rates, held):
            journal.bases[name] = _basis(rates, held.revision, inputs[month], rules)
            continue
        revision = max(price_count(rates), held.revision + 1 if held else 0)
        posting.add(rates_line(rates, day_start(rules.edition.support.history_start), revision))
        journal.bases[name] = _basis(rates, revision, inputs[month], rules)
        outcome.rates.append(name)


def _rests_on_more(table: RateTable, rates: SupportRates, journal: Journal) -> bool:
    """One computed elsewhere has its count of prices as its revision. If ours had more, those were undone."""
    return basis_of(table, journal) is None and price_count(rates) < table.revision


def _is_same(rates: SupportRates, table: RateTable) -> bool:
    def scaled(cents: Mapping[str, Cents]) -> dict[str, Price]:
        return {group: rate * PER_CENT for group, rate in cents.items()}

    external = {bus: scaled(each) for bus, each in rates.external.items()}
    return (scaled(rates.virtual), external) == (table.virtual, table.external)


def _basis(rates: SupportRates, revision: int, inputs: str, rules: Rules) -> Basis:
    wanted = (month_start(rates.month) - rates.wanted_from) // HOUR
    hours = {location: each.hours for location, each in rates.coverage.items()}
    fewest = min([*hours.values(), *(hours.get(zone, 0) for zone in ZONES)])
    details = list(describe_history(rates, rules))
    return Basis(
        revision, inputs, price_count(rates), max(hours.values()), wanted, is_short(fewest, wanted), details
    )


def _posted(book: PricedBook, end: Instant) -> _Series:
    hours: dict[tuple[str, int], array[int]] = defaultdict(lambda: array("q"))
    cents: dict[tuple[str, int], array[int]] = defaultdict(lambda: array("q"))
    for prices in book.prices(hour for hour in book.priced_hours() if hour < end):
        for market, posted in enumerate((prices.dam, prices.rt)):
            for place, each in posted.items():
                hours[place, market].append(prices.hour)
                cents[place, market].append(divide(each.price, PER_CENT))
    found: _Series = {}
    for place, market in sorted(hours):
        if location := book.rules.locations.find(place):
            both = (np.frombuffer(each.pop((place, market)), np.int64) for each in (hours, cents))
            found[location, market] = _compact(Hourly(*both), found.values())
    return found


def _digest(book: PricedBook, posted: _Series, month: Month) -> str:
    """Of all that the month's rates rest on. While it is the same, years of prices need not be read."""
    files = [(path.name, path.stat()) for path in month_files(book.archive) if path.stem < month_name(month)]
    stamps = [(name, each.st_size, each.st_mtime_ns) for name, each in files]
    digest = hashlib.sha256(repr((version("bidcredit"), book.rules.name, stamps)).encode())
    for (location, market), (hours, cents) in posted.items():
        if end := hours.searchsorted(month_start(month)):
            digest.update(f"{location.name} {market} {end}".encode())
            digest.update(hours[:end].tobytes() + cents[:end].astype(np.int64).tobytes())
    return digest.hexdigest()


def _history(book: PricedBook, posted: _Series) -> dict[Location, History]:
    """The archive's prices, with the book's over them: it has those that were dropped in, too."""
    pieces: dict[tuple[Location, int], list[Hourly]] = defaultdict(list)
    for key in list(posted):
        pieces[key].append(posted.pop(key))
    for year in _years(book):
        shared: list[Hourly] = []
        for location in dict.fromkeys(key.location for key in year):
            for market, hourly in enumerate(history_of(year, Column.LBMP, location)):
                shared.append(_compact(hourly, shared))
                pieces[location, market].append(shared[-1])
    whole: _Series = {}
    for key in list(pieces):
        hours, cents = map(np.concatenate, zip(*pieces.pop(key), strict=True))
        hours, first = np.unique(hours, return_index=True)
        whole[key] = _compact(Hourly(hours, cents[first]), whole.values())
    return {
        location: History(whole.get((location, 0), Hourly()), whole.get((location, 1), Hourly()))
        for location, _ in whole
    }


def _years(book: PricedBook) -> Iterator[dict[Key, Prices]]:
    if (book.archive / MANIFEST).exists():
        found = read_archive(book.archive, Query(book.rules.locations))
        for _, year in groupby(found, lambda each: market_day(int(each[1].instants[0])).year):
            yield dict(year)


def _compact(hourly: Hourly, others: Iterable[Hourly]) -> Hourly:
    """Locations mostly share their hours, and prices mostly fit in half the room."""
    hours = next((each.hours for each in others if np.array_equal(each.hours, hourly.hours)), hourly.hours)
    is_small = np.abs(hourly.cents).max(initial=0) < 2**30
    return Hourly(hours, hourly.cents.astype(np.int32) if is_small else hourly.cents)
