"""One price file's rows, as instants and whole cents for each dataset, location and column wanted."""

from collections.abc import Callable, Iterator
from functools import partial
from unicodedata import normalize

import numpy as np
import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.tables import LINE, read_headless, read_table
from bidcredit.prices.cells import Cells
from bidcredit.prices.formats import (
    ANCILLARY_DATASETS,
    AVERAGED_DATASETS,
    BY_NAME,
    KIND,
    MARKET,
    MARKETS,
    NAME,
    OWN,
    PTID,
    STAMP,
    Column,
    Dataset,
    Format,
)
from bidcredit.prices.hourly import QUARTER_HOUR, USUAL_INTERVAL
from bidcredit.prices.notes import Notes
from bidcredit.prices.own_layout import read_own_layout
from bidcredit.prices.placing import Rows, note_strange_names, place_series
from bidcredit.prices.query import Query
from bidcredit.prices.series import Ints, Key, Prices
from bidcredit.prices.sources import PriceFile
from bidcredit.prices.stamps import infer_stamps, refuse_if_like_utc, shift_for
from bidcredit.tariff.calendar import HOUR, market_day
from bidcredit.tariff.locations import Location

_NYISO_COLUMNS = (STAMP, NAME, PTID, Column.LBMP.value, Column.LOSSES.value, Column.CONGESTION.value)


def read_prices(file: PriceFile, query: Query, notes: Notes) -> Iterator[tuple[Key, Prices]]:
    """Each in time order. Nodes that are not among the query's locations are passed over."""
    table = None
    for layout in file.formats:
        if lacking := [column.value for column in query.columns if column not in layout.prices]:
            text = (
                f"{file.name} was skipped: {lacking[-1]} is not read from {layout.source}. Give NYISO's file."
            )
            notes.add(file.name, text)
            return
        if layout in OWN:
            yield from read_own_layout(file, query, notes)
            return
        # One file's markets share their columns.
        if table is None or not layout.market:
            table = _wanted_rows(Cells(file, _read_table(file, layout, query, notes)), layout, query, notes)
        rows = table.filter(pl.col(MARKET) == layout.market) if layout.market else table
        if not rows.is_empty():
            yield from _series(Cells(file, rows), layout, query, notes)


def _read_table(file: PriceFile, layout: Format, query: Query, notes: Notes) -> pl.DataFrame:
    def headings(columns: tuple[Column, ...]) -> dict[str, str]:
        return {column.value: layout.prices[column] for column in columns if column in layout.prices}

    extras = {name: pattern for name, pattern in layout.extras.items() if name != PTID or query.by_ptid}
    extras |= headings(query.day_ahead_extras if layout.dataset is Dataset.DAY_AHEAD else ())
    wanted = {**layout.keys, **headings(query.columns)}
    if file.contents.has_header:
        table = read_table(file.data, file.name, wanted, optional=extras, note=partial(notes.add, file.name))
    else:
        table = read_headless(file.data, file.name, _NYISO_COLUMNS)
        table = table.select(name for name in table.columns if name in (LINE, *wanted, *extras))
    if table.is_empty():
        notes.add(file.name, f"{file.name} has no prices for any zone or known proxy bus.")
    return table.with_columns(_tidied(table[name]) for name in (NAME, MARKET, KIND) if name in table)


def _tidied(texts: pl.Series) -> pl.Series:
    """Two spellings of a name must not split one location's intervals between them."""
    tidy = {text: " ".join(normalize("NFKC", text).upper().split()) for text in texts.unique()}
    changed = {text: each for text, each in tidy.items() if each != text}
    return texts.replace(changed) if changed else texts


def _wanted_rows(cells: Cells, layout: Format, query: Query, notes: Notes) -> pl.DataFrame:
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
    others = table.filter(~wanted)
    if any(location.zone for location in known.values()):
        # Among zones there are no generators, so here a strange name is a damaged one.
        is_zonal = pl.col(KIND) == "ZONE" if KIND in table else pl.lit(True)
        note_strange_names(file.name, others.filter(is_zonal)[NAME], notes)
        others = others.filter(~is_zonal)
    if not known and len(others):
        text = f"{file.name} has no prices for any zone or known proxy bus."
        notes.add(file.name, f"{text} Its rows ({len(others):,}) were left out.", rows=len(others))
    else:
        notes.left_out(
            file.name, "some rows are for generators or other points that are not used", len(others)
        )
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


def _series(cells: Cells, layout: Format, query: Query, notes: Notes) -> Iterator[tuple[Key, Prices]]:
    file, table = cells
    given, note = file.contents.given, partial(notes.add, file.name)
    extras = query.day_ahead_extras if layout.dataset is Dataset.DAY_AHEAD else ()
    columns = [column for column in query.columns + extras if column.value in table]
    cents = dict(zip(columns, cells.cents([column.value for column in columns], note), strict=True))
    earlier, later = cells.instants(layout.stamp, note, given.time_zone.offset if given.time_zone else None)
    cells.require_times_of_day(layout.stamp)
    if layout in BY_NAME and layout.dataset is Dataset.FIVE_MINUTE and not (earlier % HOUR).any():
        layout = next(each for each in BY_NAME if each.dataset is Dataset.HOURLY)
        stamps = given.stamps or infer_stamps(f"{file.name}, {layout.stamp}", layout.dataset, earlier, True)
        note(f"{file.name} has times only on the hour, so it was read as hourly prices, by hour {stamps}.")
    if layout in BY_NAME and given.market and not (file.day or given.time_zone):
        refuse_if_like_utc(f"{file.name}, {layout.stamp}", layout.dataset, earlier)
    _check_stamps(cells, layout, earlier, note)
    if said := [each for each in (given.time_zone, given.stamps) if each]:
        note(
            f"{file.name} has NYISO's columns, but its times were read as the options say: {', '.join(said)}."
        )
    shift = shift_for(layout.dataset, given.stamps)
    rows = Rows(table[LINE].to_numpy(), earlier, later, cells.versions(), cents, shift)
    places = (
        (alias, location, np.flatnonzero((table[key] == alias).to_numpy()))
        for (key, alias), location in sorted(_find_locations(table, query).items())
    )
    return place_series(file.name, layout, rows, places, notes)


def _check_stamps(cells: Cells, layout: Format, instants: Ints, note: Callable[[str], None]) -> None:
    file, texts, dataset = cells.file, cells.table[layout.stamp], layout.dataset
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
    if file.day and not file.contents.given.stamps and (day := market_day(int(instants[first]))) != file.day:
        raise BidcreditError(
            f"{file.name} line {cells.table[LINE][first]}, {layout.stamp}: {quote(texts[first])} reads as "
            f"{day}, but the file is named for {file.day}. Mend the date, or rename the file."
        )
