"""The LBMPs in a file that has none of the published formats: markets, locations or hours across, or down."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.tables import LINE, read_columns
from bidcredit.prices.cells import Cells
from bidcredit.prices.formats import OWN, ZONE, Column, Dataset
from bidcredit.prices.gaps import list_days
from bidcredit.prices.hints import Market, Stamps, TimeZone
from bidcredit.prices.hourly import USUAL_INTERVAL
from bidcredit.prices.layout import Layout, find_layout
from bidcredit.prices.notes import Notes
from bidcredit.prices.own_times import NO_TIME, Numbered, Stamped, read_times
from bidcredit.prices.placing import Rows, note_strange_names, place_series
from bidcredit.prices.query import Query
from bidcredit.prices.series import DISPUTED, NO_VERSION, Ints, Key, Prices, joined, settle
from bidcredit.prices.sources import PriceFile
from bidcredit.prices.stamps import infer_stamps, real_time_dataset, refuse_if_like_utc, shift_for
from bidcredit.prices.words import find_location, market_in
from bidcredit.tariff.calendar import HOUR, market_day
from bidcredit.tariff.locations import Location

_MOST_HEADINGS_LISTED = 5


class _Places(NamedTuple):
    """Of one location's prices in one market, in the file's order."""

    columns: Ints
    rows: Ints


_Series: TypeAlias = dict[Location, _Places]


def read_own_layout(file: PriceFile, query: Query, notes: Notes) -> Iterator[tuple[Key, Prices]]:
    note = partial(notes.add, file.name)
    layout = find_layout(file.contents.headings, query.locations)
    assert layout
    _refuse_twins(file.name, layout)
    cells = _known_rows(Cells(file, _read_table(file, layout, notes)), layout, query, notes)
    if cells.table.is_empty():
        note(f"{file.name} has no prices for any zone or known proxy bus.")
        return
    if unread := layout.unread:
        listed, more = (
            ", ".join(map(quote, unread[:_MOST_HEADINGS_LISTED])),
            len(unread[_MOST_HEADINGS_LISTED:]),
        )
        note(f"{file.name}: these columns were not read: {listed}{f', and {more:,} more' if more else ''}.")
    cents = np.array(cells.cents([column.heading for column in layout.prices], note, blanks=True))
    from_nyiso = _has_nyisos_names(cells, layout, query)
    times = read_times(cells, layout, from_nyiso, note)
    blank = np.equal(cents, DISPUTED)
    # The column for a 25th hour is empty on other days.
    if count := int(blank[: 24 if layout.prices[0].is_hour else None].sum()):
        note(f"{file.name}: the cells that have no price ({count:,}) were left out.")
    for market, series in _by_market(cells, layout, query).items():
        if isinstance(times, Numbered):
            yield from _numbered(cells, market, series, cents, times, query, notes)
        else:
            yield from _stamped(cells, market, series, cents, times, from_nyiso, query, notes)


def _refuse_twins(name: str, layout: Layout) -> None:
    seen: dict[object, str] = {}
    for column in layout.prices:
        meaning = column.heading.lower() if column.is_hour else (column.market, column.location)
        if meaning in seen:
            both = f"{quote(seen[meaning])} and {quote(column.heading)}"
            raise BidcreditError(f"{name}: two columns are for the same prices, {both}. Keep one.")
        seen[meaning] = column.heading


def _read_table(file: PriceFile, layout: Layout, notes: Notes) -> pl.DataFrame:
    """Its columns are named by their headings."""
    names = {heading: ZONE if key == "time_zone" else heading for key, heading in layout.keys.items()}
    used = [*(each.heading for each in layout.times), *names, *(each.heading for each in layout.prices)]
    places = {names.get(heading, heading): file.contents.headings.index(heading) for heading in used}
    needed = len(layout.times) + len(names)
    return read_columns(
        file.data, file.name, file.contents.headings, places, needed, partial(notes.add, file.name)
    )


def _known_rows(cells: Cells, layout: Layout, query: Query, notes: Notes) -> Cells:
    file, table = cells
    if heading := layout.keys.get("iso"):
        cells.require(table[heading] != "", heading, "is not an ISO. Fill it in or remove the row")
        ours = table[heading].str.normalize("NFKC").str.contains(r"(?i)^\W*(ny|new york)")
        notes.left_out(file.name, "some rows are for another ISO than NYISO", int((~ours).sum()))
        table = table.filter(ours)
    if heading := layout.keys.get("location"):
        known = [name for name in table[heading].unique() if find_location(name, query.locations)]
        note_strange_names(file.name, table[heading].filter(~table[heading].is_in(known)), notes)
        table = table.filter(table[heading].is_in(known))
    return Cells(file, table)


def _has_nyisos_names(cells: Cells, layout: Layout, query: Query) -> bool:
    if heading := layout.keys.get("location"):
        names = cells.table[heading].unique().to_list()
        return all(query.locations.find(name) and len(name) > 1 for name in names)
    return all(each.location and each.location.name in each.heading for each in layout.prices)


def _by_market(cells: Cells, layout: Layout, query: Query) -> dict[Market, _Series]:
    file, table = cells
    given = file.contents.given
    place = None if layout.names_locations else find_location(given.location or "", query.locations)
    if not (place or layout.names_locations):
        raise BidcreditError(
            f"--location: {quote(given.location)} is not a zone or a known proxy bus. Write it like CAPITL."
        )
    blank = pl.repeat("", table.height, eager=True)
    markets, names = (
        table[layout.keys[key]] if key in layout.keys else blank for key in ("market", "location")
    )
    if "market" in layout.keys and not all(column.market for column in layout.prices):
        known = [text for text in markets.unique() if market_in(text) and "15" not in text]
        cells.require(
            markets.is_in(known), layout.keys["market"], "is not a market. Write day-ahead or real-time"
        )
    found: dict[Market, dict[Location, list[Ints]]] = defaultdict(lambda: defaultdict(list))
    keys = pl.DataFrame({"market": markets, "name": names}).with_row_index()
    width = len(layout.prices)
    for (text, name), group in keys.group_by("market", "name", maintain_order=True):
        rows = group["index"].to_numpy().astype(np.int64)
        for at, column in enumerate(layout.prices):
            market = column.market or market_in(text) or given.market
            location = column.location or place or find_location(name, query.locations)
            assert market and location
            found[market][location].append(rows * width + at)
    return {
        market: {
            location: _Places(*np.divmod(np.sort(np.concatenate(each)), width)[::-1])
            for location, each in series.items()
        }
        for market, series in found.items()
    }


def _stamped(
    cells: Cells,
    market: Market,
    series: _Series,
    cents: Ints,
    times: Stamped,
    from_nyiso: bool,
    query: Query,
    notes: Notes,
) -> Iterator[tuple[Key, Prices]]:
    name, where = cells.file.name, f"{cells.file.name}, {times.heading}"
    columns, rows = map(np.concatenate, zip(*series.values(), strict=True))
    if not (priced := cents[columns, rows] != DISPUTED).any():
        return
    instants = times.earlier[rows]
    dataset = Dataset.DAY_AHEAD if market is Market.DAY_AHEAD else real_time_dataset(where, instants[priced])
    if not dataset.stamps_end:
        off = np.isin(np.arange(cells.table.height), rows[priced & (instants % HOUR != 0)])
        cells.require(
            pl.Series(~off), times.heading, "is not on the hour. Give one day-ahead price for each hour"
        )
    if not times.time_zone:
        refuse_if_like_utc(where, dataset, instants)
    stamps = times.stamps or infer_stamps(where, dataset, instants, from_nyiso)
    if dataset not in query.datasets:
        return
    assumed = [
        option for option, said in (("--time-zone", times.time_zone), ("--stamps", times.stamps)) if not said
    ]
    _note_reading(name, dataset, series, times.time_zone or TimeZone.NEW_YORK, stamps, assumed, notes)
    table = Rows(
        cells.table[LINE].to_numpy()[rows],
        instants,
        times.later[rows],
        np.full(len(rows), NO_VERSION),
        {Column.LBMP: cents[columns, rows]},
        shift_for(dataset, stamps),
    )
    for key, prices in _placed(name, dataset, times.heading, table, series, notes):
        yield key, _without_long_intervals(prices) if dataset.stamps_end else prices


def _numbered(
    cells: Cells, market: Market, series: _Series, cents: Ints, times: Numbered, query: Query, notes: Notes
) -> Iterator[tuple[Key, Prices]]:
    name, dataset = cells.file.name, Dataset.DAY_AHEAD if market is Market.DAY_AHEAD else Dataset.HOURLY
    if dataset not in query.datasets:
        return
    _note_reading(name, dataset, series, times.time_zone, times.stamps, [], notes)
    placed, every, doubtful = {}, [], []
    for location, places in series.items():
        columns, rows = (each[cents[places] != DISPUTED] for each in places)
        instants = times.instants(columns, rows)
        doubtful += times.midnights[rows[instants == NO_TIME]].tolist()
        placed[location] = _Places(columns[instants != NO_TIME], rows[instants != NO_TIME])
        every.append(instants[instants != NO_TIME])
    if doubtful:
        days = list_days({market_day(midnight + 12 * HOUR) for midnight in set(doubtful)})
        text = (
            f"{name}: on {days}, the hours' numbers do not fit the day's length. The prices in doubt "
            f"({len(doubtful):,}) were left out. Give each such day its 23, 24 or 25 hours."
        )
        notes.add(name, text, kind="numbered hours")
    columns, rows = map(np.concatenate, zip(*placed.values(), strict=True))
    instants, lines = np.concatenate(every), cells.table[LINE].to_numpy()[rows]
    table = Rows(
        lines, instants, instants, np.full(len(rows), NO_VERSION), {Column.LBMP: cents[columns, rows]}
    )
    yield from _placed(name, dataset, times.heading, table, placed, notes)


def _placed(
    name: str, dataset: Dataset, heading: str, table: Rows, series: _Series, notes: Notes
) -> Iterator[tuple[Key, Prices]]:
    """`table` has the prices of each of `series` in turn."""
    layout = next(each for each in OWN if each.dataset is dataset)._replace(stamp=heading)
    parts = np.split(
        np.arange(len(table.lines)), np.cumsum([len(each.rows) for each in series.values()])[:-1]
    )
    places = ((location.name, location, rows) for location, rows in zip(series, parts, strict=True))
    return place_series(name, layout, table, places, notes)


def _without_long_intervals(prices: Prices) -> Prices:
    """NYISO's next row covers the time since the last. In anyone else's file, a row may just be missing."""
    holes = prices.instants[1:][np.diff(prices.instants) > USUAL_INTERVAL] - USUAL_INTERVAL
    return settle(
        joined([prices, Prices(holes, np.full(len(holes), DISPUTED), np.full(len(holes), NO_VERSION))])
    )[0]


def _note_reading(
    name: str, dataset: Dataset, series: _Series, zone: str, stamps: Stamps, assumed: list[str], notes: Notes
) -> None:
    where = f"{len(series)} locations" if len(series) > 1 else next(iter(series)).name
    span = "interval" if dataset.stamps_end else "hour"
    advice = f" The file does not say so: if that is wrong, give {' or '.join(assumed)}." if assumed else ""
    notes.add(
        name,
        f"{name} was read as {dataset.meaning} prices at {where}, by {span} {stamps}, in {zone}.{advice}",
    )
