"""A file's rows, as one price for each location and time. Every row that is left out is counted."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from bidcredit.events.refusal import quote
from bidcredit.prices.formats import Column, Format
from bidcredit.prices.gaps import list_days, name_time
from bidcredit.prices.hourly import ends_in_long_interval, forecast_rows
from bidcredit.prices.notes import Notes
from bidcredit.prices.repeated_hour import place_rows
from bidcredit.prices.series import DISPUTED, Ints, Key, Prices, settle
from bidcredit.tariff.calendar import market_day
from bidcredit.tariff.locations import Location

_MOST_NAMES_LISTED = 5


class Rows(NamedTuple):
    lines: Ints
    earlier: Ints
    later: Ints
    """It differs from `earlier` in the hour that happens twice."""
    versions: Ints
    cents: Mapping[Column, Ints]
    """`DISPUTED` where a cell is blank."""
    shift: int = 0
    """What to add to a time, to stamp it as NYISO does."""


def place_series(
    name: str, layout: Format, table: Rows, places: Iterable[tuple[str, Location, Ints]], notes: Notes
) -> Iterator[tuple[Key, Prices]]:
    """`places` has each location's name in the file, and its rows."""
    unplaced: list[int] = []
    forecasts: list[int] = []
    repeats, ends_long = 0, False
    for alias, location, rows in places:
        instants, doubtful = place_rows(table.earlier[rows], table.later[rows], table.versions[rows])
        unplaced += rows[doubtful].tolist()
        rows, instants = rows[~doubtful], instants[~doubtful] + table.shift
        if layout.forecasts and len(rows):
            actual = ~forecast_rows(instants)
            forecasts += rows[~actual].tolist()
            rows, instants = rows[actual], instants[actual]
            ends_long |= ends_in_long_interval(instants)
        for column, cents in table.cents.items():
            # A blank interval stays, or the next would seem to cover its time.
            kept = slice(None) if layout.dataset.stamps_end else cents[rows] != DISPUTED
            every = Prices(instants[kept], cents[rows[kept]], table.versions[rows[kept]])
            if not len(every.instants):
                continue
            prices, conflict = settle(every)
            disputed = 0
            if conflict:
                one, other = table.lines[rows[kept]][list(conflict.rows)]
                disputed = int(np.isin(every.instants, prices.instants[prices.cents == DISPUTED]).sum())
                text = (
                    f"{name} lines {one} and {other}, {column.value}: they disagree on {alias} at "
                    f"{name_time(int(every.instants[conflict.rows[0]]))}. Its times in dispute "
                    f"({conflict.times}) were left out, with their rows ({disputed:,}). Remove the wrong row."
                )
                notes.add(name, text, rows=disputed, kind=f"rows disagree on {column.value}")
            if column is next(iter(table.cents)):
                repeats += (
                    len(every.instants)
                    - len(prices.instants)
                    - (disputed - conflict.times if conflict else 0)
                )
            yield Key(layout.dataset, column, location), prices
    notes.left_out(name, "some rows repeat another, or have a later version", repeats)
    if forecasts:
        why = f"from line {table.lines[min(forecasts)]} it has what may be forecasts, for each quarter hour"
        notes.left_out(name, why, len(forecasts))
    if ends_long:
        advice = "If the file was saved before midnight that is a forecast, so download it again"
        notes.add(name, f"{name} ends in one long interval, which was used. {advice}.")
    if unplaced:
        days = list_days({market_day(moment) for moment in table.earlier[unplaced].tolist()})
        text = (
            f"{name} line {table.lines[min(unplaced)]}, {layout.stamp}: the hour from 01:00 happens twice on "
            f"{days}, and the order of the rows does not show which is which. Those rows ({len(unplaced)}) "
            "were left out. Keep NYISO's order, or write EDT or EST after those times."
        )
        notes.add(name, text, rows=len(unplaced), kind="repeated hour")


def note_strange_names(name: str, names: pl.Series, notes: Notes) -> None:
    """`names` has one for each row that is left out."""
    counts = sorted(Counter(names).items())
    for each, rows in counts[:_MOST_NAMES_LISTED]:
        text = f"{name}: {quote(each)} is not a zone or a known proxy bus. Its rows ({rows:,}) were left out."
        notes.add(name, text, rows=rows)
    if more := counts[_MOST_NAMES_LISTED:]:
        notes.left_out(name, f"nor are {len(more):,} more names", sum(rows for _, rows in more))
