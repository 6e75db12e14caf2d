"""One price file's rows, as instants and whole cents for each location and column wanted."""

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
from bidcredit.files.numbers import hundredths
from bidcredit.files.tables import LINE, read_table
from bidcredit.prices.query import Column, Query
from bidcredit.prices.sources import ANCILLARY_DATASETS, INTERVAL_DATASETS, Dataset, PriceFile
from bidcredit.tariff.calendar import HOUR, NEW_YORK, SECOND, Instant, instant, market_day
from bidcredit.tariff.locations import Location
from bidcredit.tariff.units import dollars

Ints: TypeAlias = NDArray[np.int64]

_STAMP, _ZONE, _NAME, _PTID = "Time Stamp", "Time Zone", "Name", "PTID"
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


def read_prices(
    file: PriceFile, query: Query, note: Callable[[str], None]
) -> Iterator[tuple[Column, Series]]:
    """Nodes that are not among the query's locations are passed over."""
    table = read_table(file.data, file.name, _headings(file.dataset, query))
    _require(table[_NAME] != "", table, file, _NAME, "is not a name. Fill it in or remove the row")
    known = _find_locations(table, query)
    wanted = pl.any_horizontal(
        pl.col(key).is_in([alias for column, alias in known if column == key]) for key in _keys(query)
    )
    if any(location.zone for location in known.values()):
        # A zonal file has no generators in it, so here a strange name is a damaged one.
        for name in sorted(table.filter(~wanted)[_NAME].unique()):
            note(f"{file.name}: {quote(name)} is not a zone or a known proxy bus. Its rows were left out.")
    table = table.filter(wanted)
    if table.is_empty():
        note(f"{file.name} has no prices for any zone or known proxy bus.")
        return
    cents = {column: _cents(table, file, column.label) for column in query.columns}
    earlier, later = _instants(table, file, note)
    lines = table[LINE].to_numpy()
    for (key, alias), location in sorted(known.items()):
        rows = (table[key] == alias).to_numpy()
        instants = _tell_repeated_hour_apart(earlier[rows], later[rows], file.dataset)
        step = np.diff(instants)
        new = np.append(True, step > 0)
        for column in query.columns:
            prices = cents[column][rows]
            if (wrong := (step < 0) | ((step == 0) & (np.diff(prices) != 0))).any():
                why = "" if _ZONE in table else ", which alone tells the repeated autumn hour apart"
                raise BidcreditError(
                    f"{file.name} line {lines[rows][1:][wrong][0]}, {_STAMP}: it is not after the last time "
                    f"for {alias}. Keep NYISO's row order{why}."
                )
            yield column, Series(location, instants[new], prices[new])


def _keys(query: Query) -> tuple[str, ...]:
    return (_NAME, _PTID) if query.by_ptid else (_NAME,)


def _headings(dataset: Dataset, query: Query) -> dict[str, str]:
    if dataset is Dataset.RTC:
        return {_STAMP: "rtcendtimestamp", _NAME: "zonename", "LBMP": "rtczonallbmp"}
    names = _STAMP, *([_ZONE] if dataset in ANCILLARY_DATASETS else []), *_keys(query)
    values = {column.label: column.pattern for column in query.columns}
    return {name: name.lower().replace(" ", "") for name in names} | values


def _find_locations(table: pl.DataFrame, query: Query) -> dict[tuple[str, str], Location]:
    """By the column, and the text in it, that pick out the location's rows."""
    known: dict[tuple[str, str], Location] = {}
    for key in _keys(query):
        named = set(known.values())
        found = ((alias, query.locations.find(alias)) for alias in table[key].unique())
        known |= {(key, alias): location for alias, location in found if location and location not in named}
    return known


def _cents(table: pl.DataFrame, file: PriceFile, column: str) -> Ints:
    texts = table[column]
    if not (plain := texts.str.contains(_PRICE)).all():
        others = {text: hundredths(text) for text in texts.filter(~plain).unique()}
        texts = texts.replace({text: str(dollars(each)) for text, each in others.items() if each is not None})
        _require(texts.str.contains(_PRICE), table, file, column, "is not a price. Write it like -1234.56")
    # A float holds these eight digits far more closely than the half cent that the rounding allows.
    return (texts.str.replace(",", ".").cast(pl.Float64) * 100).round().cast(pl.Int64).to_numpy()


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
    if _ZONE in table:
        zones = table[_ZONE].str.to_uppercase()
        _require(zones.is_in(["EDT", "EST"]), table, file, _ZONE, "is not New York's. Write EDT or EST")
        earlier = later = np.where((zones == "EST").to_numpy(), later, earlier)
    if file.dataset not in INTERVAL_DATASETS:
        fitting = Dataset.ANCILLARY_FIVE_MINUTE if file.dataset in ANCILLARY_DATASETS else Dataset.FIVE_MINUTE
        problem = f"is not on the hour. A file of five-minute prices needs {fitting.value} in its name"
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
        repeats = dataset not in INTERVAL_DATASETS and instants[row] == instants[row - 1]
        if row and (instants[row] < instants[row - 1] or repeats):
            instants[row] = later[row]
    return instants
