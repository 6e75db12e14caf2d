"""One price file's rows, as instants and whole cents for each dataset, location and column wanted."""

from collections.abc import Callable, Iterator
from unicodedata import normalize

import numpy as np
import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.tables import LINE, read_table
from bidcredit.prices.cells import Cells
from bidcredit.prices.formats import (
    ANCILLARY_DATASETS,
    AVERAGED_DATASETS,
    BY_NAME,
    KIND,
    MARKET,
    MARKETS,
    NAME,
    PTID,
    Column,
    Dataset,
    Format,
)
from bidcredit.prices.gaps import list_days, name_time
from bidcredit.prices.hourly import QUARTER_HOUR, USUAL_INTERVAL, forecast_rows
from bidcredit.prices.query import Query
from bidcredit.prices.repeated_hour import place_rows
from bidcredit.prices.series import Ints, Key, Prices, settle
from bidcredit.prices.sources import PriceFile
from bidcredit.tariff.calendar import HOUR, market_day
from bidcredit.tariff.locations import Location

_MOST_NAMES_LISTED = 5


def read_prices(file: PriceFile, query: Query, note: Callable[[str], None]) -> Iterator[tuple[Key, Prices]]:
    """Each in time order. Nodes that are not among the query's locations are passed over."""
    table = None
    for layout in file.formats:
        if lacking := [column.value for column in query.columns if column not in layout.prices]:
            note(
                f"{file.name} was skipped: {lacking[-1]} is not read from {layout.source}. Give NYISO's file."
            )
            return
        # One file's markets share their columns.
        if table is None or not layout.market:
            table = _wanted_rows(Cells(file, _read_table(file, layout, query, note)), layout, query, note)
        rows = table.filter(pl.col(MARKET) == layout.market) if layout.market else table
        if not rows.is_empty():
            yield from _series(Cells(file, rows), layout, query, note)


def _read_table(file: PriceFile, layout: Format, query: Query, note: Callable[[str], None]) -> pl.DataFrame:
    def headings(columns: tuple[Column, ...]) -> dict[str, str]:
        return {column.value: layout.prices[column] for column in columns if column in layout.prices}

    extras = {name: pattern for name, pattern in layout.extras.items() if name != PTID or query.by_ptid}
    extras |= headings(query.day_ahead_extras if layout.dataset is Dataset.DAY_AHEAD else ())
    wanted = {**layout.keys, **headings(query.columns)}
    table = read_table(file.data, file.name, wanted, optional=extras, note=note)
    return table.with_columns(_tidied(table[name]) for name in (NAME, MARKET, KIND) if name in table)


def _tidied(texts: pl.Series) -> pl.Series:
    """Two spellings of a name must not split one location's intervals between them."""
    tidy = {text: " ".join(normalize("NFKC", text).upper().split()) for text in texts.unique()}
    changed = {text: each for text, each in tidy.items() if each != text}
    return texts.replace(changed) if changed else texts


def _wanted_rows(cells: Cells, layout: Format, query: Query, note: Callable[[str], None]) -> pl.DataFrame:
    file, table = cells
    cells.require(table[NAME] != "", NAME, "is not a name. Fill it in or remove the row")
    if layout.market:
        cells.require(table[MARKET].is_in(MARKETS), MARKET, f"is not known. Write {' or '.join(MARKETS)}")
    known = _find_locations(table, query)
    wanted = pl.any_horizontal(
        pl.col(key).is_in([alias for column, alias in known if column == key]) for key in _keys(table)
    )
    if known and any(each.dataset in AVERAGED_DATASETS for each in file.formats):
        _refuse_stray_names(cells, layout, wanted, len(known))
    if any(location.zone for location in known.values()):
        # Among zones there are no generators, so here a strange name is a damaged one.
        zonal = table.filter(pl.col(KIND) == "ZONE") if KIND in table else table
        strange = sorted(zonal.filter(~wanted)[NAME].unique())
        for name in strange[:_MOST_NAMES_LISTED]:
            note(f"{file.name}: {quote(name)} is not a zone or a known proxy bus. Its rows were left out.")
        if more := len(strange[_MOST_NAMES_LISTED:]):
            note(f"{file.name}: so were those of {more:,} more names.")
    if not known:
        note(f"{file.name} has no prices for any zone or known proxy bus.")
    return table.filter(wanted)


def _refuse_stray_names(cells: Cells, layout: Format, wanted: pl.Expr, locations: int) -> None:
    """Were a row with a damaged name passed over, the next interval's price would cover its time."""
    if cells.table.select(wanted.all()).item():
        return
    time = [layout.stamp, *([MARKET] if layout.market else [])]
    rare = 2 * locations * pl.len().over(NAME) < wanted.sum()
    stray = cells.table.select(~wanted & rare & (wanted.sum().over(time) < locations)).to_series()
    cells.require(~stray, NAME, "is not known, and is where a known location's row should be. Mend the name")


def _keys(table: pl.DataFrame) -> list[str]:
    return [key for key in (NAME, PTID) if key in table]


def _find_locations(table: pl.DataFrame, query: Query) -> dict[tuple[str, str], Location]:
    """By the column, and the text in it, that pick out the location's rows."""
    known: dict[tuple[str, str], Location] = {}
    for key in _keys(table):
        named = set(known.values())
        found = ((alias, query.locations.find(alias)) for alias in table[key].unique())
        known |= {(key, alias): location for alias, location in found if location and location not in named}
    return known


def _series(
    cells: Cells, layout: Format, query: Query, note: Callable[[str], None]
) -> Iterator[tuple[Key, Prices]]:
    file, table = cells
    extras = query.day_ahead_extras if layout.dataset is Dataset.DAY_AHEAD else ()
    cents = {column: cells.cents(column.value) for column in query.columns + extras if column.value in table}
    earlier, later = cells.instants(layout.stamp, note)
    _check_stamps(cells, layout, earlier, note)
    versions, lines = cells.versions(), table[LINE].to_numpy()
    unplaced: list[int] = []
    for (key, alias), location in sorted(_find_locations(table, query).items()):
        rows = np.flatnonzero((table[key] == alias).to_numpy())
        instants, doubtful = place_rows(earlier[rows], later[rows], versions[rows])
        unplaced += rows[doubtful].tolist()
        rows, instants = rows[~doubtful], instants[~doubtful]
        if layout.forecasts and len(rows):
            actual = ~forecast_rows(instants)
            rows, instants = rows[actual], instants[actual]
        for column in cents if len(rows) else ():
            prices, conflict = settle(Prices(instants, cents[column][rows], versions[rows]))
            if conflict:
                one, other = lines[rows][list(conflict.rows)]
                note(
                    f"{file.name} lines {one} and {other}, {column.value}: they disagree on {alias} at "
                    f"{name_time(int(instants[conflict.rows[0]]))}. Its times in dispute ({conflict.times}) "
                    "were left out. Remove the wrong row."
                )
            yield Key(layout.dataset, column, location), prices
    if unplaced:
        days = list_days({market_day(moment) for moment in earlier[unplaced].tolist()})
        note(
            f"{file.name} line {lines[min(unplaced)]}, {layout.stamp}: the hour from 01:00 happens twice on "
            f"{days}, and the order of the rows does not show which is which. Those rows ({len(unplaced)}) "
            "were left out. Keep NYISO's order, or write EDT or EST after those times."
        )


def _check_stamps(cells: Cells, layout: Format, instants: Ints, note: Callable[[str], None]) -> None:
    file, texts, dataset = cells.file, cells.table[layout.stamp], layout.dataset
    # A spreadsheet may write midnight as a bare date, but not every hour.
    if len(texts) > 1 and not texts.str.contains(r"(?i):|[ap]m|^\d{5}[.,]").any():
        cells.require(texts.is_null(), layout.stamp, "has no time of day. Write it like 2024-07-16 15:00")
    if not dataset.stamps_end:
        fitting = Dataset.ANCILLARY_FIVE_MINUTE if dataset in ANCILLARY_DATASETS else Dataset.FIVE_MINUTE
        advice = f"A file of five-minute prices needs {fitting.word} in its name"
        problem = f"is not on the hour. {advice if layout in BY_NAME else 'Download the file again'}"
        cells.require(pl.Series(instants % HOUR == 0), layout.stamp, problem)
    elif dataset is Dataset.RTC:
        problem = "is not on a quarter hour. Give the end of each RTC interval"
        cells.require(pl.Series(instants % QUARTER_HOUR == 0), layout.stamp, problem)
    elif (instants % USUAL_INTERVAL).any() and not texts.str.contains(r"\d:\d\d:\d\d|^\d{5}[.,]").any():
        note(f"{file.name} has lost its seconds, so short intervals are weighted roughly. Use NYISO's copy.")
    first = int(instants.argmin())
    if file.day and (day := market_day(int(instants[first]))) != file.day:
        raise BidcreditError(
            f"{file.name} line {cells.table[LINE][first]}, {layout.stamp}: {quote(texts[first])} reads as "
            f"{day}, but the file is named for {file.day}. Mend the date, or rename the file."
        )
