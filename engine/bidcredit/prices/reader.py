"""One price file's rows, as instants and whole cents for each known location."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bidcredit.errors import BidcreditError
from bidcredit.events.fields import YEARS
from bidcredit.events.refusal import quote
from bidcredit.files.tables import LINE, read_table
from bidcredit.prices.sources import Dataset, PriceFile
from bidcredit.tariff.calendar import HOUR, NEW_YORK, SECOND, Instant, instant, market_day
from bidcredit.tariff.locations import Location, Locations

Ints: TypeAlias = NDArray[np.int64]

_STAMP, _NAME, _LBMP = "Time Stamp", "Name", "LBMP"
_COLUMNS = {_STAMP: "timestamp", _NAME: "name", _LBMP: "lbmp(mwhr?)?"}
_TIME = r"(?:[ T]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?)?"
_STAMPS = (
    re.compile(r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{4})" + _TIME),
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)" + _TIME),
)
# Two places at most, so 1.234 is refused rather than taken for either a fraction or a thousand.
_PRICE = r"^[+-]?([0-9]{1,6}([.,][0-9]{1,2})?|\.[0-9]{1,2})$"


class Series(NamedTuple):
    """One location's prices in time order."""

    location: Location
    instants: Ints
    cents: Ints


def read_prices(file: PriceFile, locations: Locations, note: Callable[[str], None]) -> Iterator[Series]:
    """Generators that are not proxy buses are passed over."""
    table = read_table(file.data, file.name, _COLUMNS)
    _require(table[_NAME] != "", table, file, _NAME, "is not a name. Fill it in or remove the row")
    known = {name: found for name in table[_NAME].unique() if (found := locations.find(name))}
    if any(location.zone for location in known.values()):
        # A zonal file has no generators in it, so here a strange name is a damaged one.
        for name in sorted(set(table[_NAME].unique()) - known.keys()):
            note(f"{file.name}: {quote(name)} is not a zone or a known proxy bus. Its rows were left out.")
    table = table.filter(pl.col(_NAME).is_in(list(known)))
    if table.is_empty():
        note(f"{file.name} has no prices for any zone or known proxy bus.")
        return
    _require(table[_LBMP].str.contains(_PRICE), table, file, _LBMP, "is not a price. Write it like -1234.56")
    # A float holds these eight digits far more closely than the half cent that the rounding allows.
    cents = (table[_LBMP].str.replace(",", ".").cast(pl.Float64) * 100).round().cast(pl.Int64).to_numpy()
    earlier, later = _instants(table, file, note)
    lines = table[LINE].to_numpy()
    for name, location in sorted(known.items()):
        rows = (table[_NAME] == name).to_numpy()
        instants = _tell_repeated_hour_apart(earlier[rows], later[rows], file.dataset)
        step, moved = np.diff(instants), np.diff(cents[rows]) != 0
        if (wrong := (step < 0) | ((step == 0) & moved)).any():
            raise BidcreditError(
                f"{file.name} line {lines[rows][1:][wrong][0]}, {_STAMP}: it is not after the last time for "
                f"{name}. Keep NYISO's row order, which alone tells the repeated autumn hour apart."
            )
        new = np.append(True, step > 0)
        yield Series(location, instants[new], cents[rows][new])


def _require(valid: pl.Series, table: pl.DataFrame, file: PriceFile, column: str, problem: str) -> None:
    if not valid.all():
        row = table.filter(~valid).row(0, named=True)
        raise BidcreditError(f"{file.name} line {row[LINE]}, {column}: {quote(row[column])} {problem}.")


def _instants(table: pl.DataFrame, file: PriceFile, note: Callable[[str], None]) -> tuple[Ints, Ints]:
    """Each row's instant, if it is the first time that New York's clocks show its stamp and if the second."""
    stamps = table[_STAMP].unique(maintain_order=True)
    readings = [_read_stamp(stamp) for stamp in stamps]
    index = table[_STAMP].cast(pl.Enum(stamps)).to_physical().to_numpy()
    if None in readings:
        valid = pl.Series([reading is not None for reading in readings])[index]
        _require(valid, table, file, _STAMP, "is not a New York time. Write it like 07/16/2024 15:00")
    earlier, later = np.array(readings, dtype=np.int64)[index].T
    if file.dataset is not Dataset.FIVE_MINUTE:
        problem = "is not on the hour. A file of five-minute prices needs realtime in its name"
        _require(pl.Series(earlier % HOUR == 0), table, file, _STAMP, problem)
    elif stamps[0].count(":") < 2 and (earlier % (300 * SECOND)).any():
        note(f"{file.name} has lost its seconds, so short intervals are weighted roughly. Use NYISO's copy.")
    if file.day and (day := market_day(int(earlier[0]))) != file.day:
        raise BidcreditError(
            f"{file.name} line {table[LINE][0]}, {_STAMP}: {quote(stamps[0])} reads as {day}, but the "
            f"file is named for {file.day}. Write dates as month/day/year in NYISO's order, or rename it."
        )
    return earlier, later


@lru_cache(maxsize=1 << 12)
def _read_stamp(stamp: str) -> tuple[Instant, Instant] | None:
    match = _STAMPS[0].fullmatch(stamp) or _STAMPS[1].fullmatch(stamp)
    if not match or int(match["year"]) not in YEARS:
        return None
    year, month, day, hour, minute, second = (
        int(part or 0) for part in match.group("year", "month", "day", "hour", "minute", "second")
    )
    try:
        local = datetime(year, month, day, hour, minute, second, tzinfo=NEW_YORK)
    except ValueError:
        return None
    earlier, later = instant(local), instant(local.replace(fold=1))
    # The two readings are the wrong way round only for a time that the spring change skips.
    return (earlier, later) if earlier <= later else None


def _tell_repeated_hour_apart(earlier: Ints, later: Ints, dataset: Dataset) -> Ints:
    """Within the repeated hour, rows are in standard time from where the stamps start again."""
    instants = earlier.copy()
    for row in np.flatnonzero(earlier != later):
        repeats = dataset is not Dataset.FIVE_MINUTE and instants[row] == instants[row - 1]
        if row and (instants[row] < instants[row - 1] or repeats):
            instants[row] = later[row]
    return instants
