"""A short cut for years of NYISO's zonal files: days in a row are read as one table.

It takes only files of which `reader` would keep every row and say nothing. All others are left to `reader`.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.prices.cells import in_cents, plain_instants
from bidcredit.prices.formats import NAME, PTID, STAMP, Column, Dataset
from bidcredit.prices.hourly import ends_in_long_interval, forecast_rows
from bidcredit.prices.query import Query
from bidcredit.prices.series import NO_VERSION, Ints, Key, Prices
from bidcredit.prices.sources import PriceFile
from bidcredit.tariff.calendar import HOUR, day_start, market_day

_MOST_BYTES = 1 << 24
_PARTS = (Column.LBMP, Column.LOSSES, Column.CONGESTION)
_SCHEMA = pl.Schema(
    dict.fromkeys((STAMP, NAME, PTID), pl.String()) | {part.value: pl.Float64() for part in _PARTS}
)


def _as_published(clock: str) -> str:
    """A pattern for a whole file, with or without its quotes."""

    def line(cells: Iterable[str], rest: str = "") -> str:
        return ",".join(f'(?:{cell}|"{cell}")' for cell in cells) + rest + r"\r?\n"

    header = line([STAMP, NAME, PTID, *(rf"{part.value} \(\$/MWH(?:r\))?" for part in _PARTS)])
    stamp, name = "[0-9]{2}/[0-9]{2}/[0-9]{4} " + clock, "[A-Z.]+(?: [A-Z.]+)*"
    row = line([stamp, name], r",[0-9]+(?:,-?[0-9]{1,6}(?:\.[0-9]{1,2})?){3}")
    return rf"\A{header}(?:{row})+\z"


_PATTERNS = {
    Dataset.DAY_AHEAD: _as_published("[0-9]{2}:00(?::00)?"),
    Dataset.HOURLY: _as_published("[0-9]{2}:00(?::00)?"),
    Dataset.FIVE_MINUTE: _as_published("[0-9]{2}:[0-9]{2}:[0-9]{2}"),
}


def in_runs(files: Iterable[PriceFile]) -> Iterator[list[PriceFile]]:
    """The same files in the same order, with those together that may be read together."""
    run: list[PriceFile] = []
    try:
        for file in files:
            if run and not (_follows(run[-1], file) and sum(len(each.data) for each in run) < _MOST_BYTES):
                yield run
                run = []
            run.append(file)
    except BidcreditError:
        # What is wrong with the files before a damaged one is said first.
        yield from filter(None, [run])
        raise
    yield from filter(None, [run])


def read_whole_days(run: Sequence[PriceFile], query: Query) -> list[tuple[Key, Prices]] | None:
    """What `read_prices` gives for each file of a run, joined. None if anything is unusual."""
    dataset = run[0].formats[0].dataset
    columns = query.columns + (query.day_ahead_extras if dataset is Dataset.DAY_AHEAD else ())
    if len(run) < 2 or query.by_ptid or dataset not in _PATTERNS or not set(columns) <= set(_PARTS):
        return None
    if not all(file.data.isascii() and not any(file.contents.given[1:]) for file in run):
        return None
    texts = pl.Series([file.data for file in run]).cast(pl.String)
    if not texts.str.contains(_PATTERNS[dataset]).all():
        return None
    rows = b"".join(memoryview(file.data)[file.data.index(b"\n") + 1 :] for file in run)
    lazy = pl.scan_csv(rows, has_header=False, schema=_SCHEMA)
    table = lazy.select(STAMP, NAME, *dict.fromkeys(column.value for column in columns)).collect()
    if not (names := _names_at_every_stamp(table)):
        return None
    places = {query.locations.find(name): names.index(name) for name in sorted(names)}
    instants = plain_instants(table[STAMP].gather_every(len(names)))
    counts = [_count_lines(file.data) - 1 for file in run]
    if None in places or len(places) < len(names) or instants is None or any(n % len(names) for n in counts):
        return None
    edges = pairwise(np.cumsum([0, *counts]) // len(names))
    if not all(_is_its_day(file, instants[a:b]) for file, (a, b) in zip(run, edges, strict=True)):
        return None
    cents = {column: in_cents(table[column.value]).reshape(-1, len(names)) for column in columns}
    versions = np.full(len(instants), NO_VERSION)
    return [
        (Key(dataset, column, location), Prices(instants, cents[column][:, place], versions))
        for location, place in places.items()
        if location
        for column in cents
    ]


def _follows(file: PriceFile, other: PriceFile) -> bool:
    """The 25-hour day stands alone, since only the order of its rows tells its repeated hour apart."""
    if not (file.day and other.day and (other.day - file.day).days == 1 and file.formats == other.formats):
        return False
    return all(each.name.endswith("_zone.csv") for each in (file, other)) and all(
        day < date.max and _end(day) - day_start(day) <= 24 * HOUR for day in (file.day, other.day)
    )


def _end(day: date) -> int:
    return day_start(day + timedelta(days=1))


def _count_lines(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _names_at_every_stamp(table: pl.DataFrame) -> list[str]:
    """Empty unless each stamp has a row for each name, always in one order."""
    stamps, names = table[STAMP], table[NAME]
    width = int((stamps == stamps[0]).sum())
    if table.height % width or not (names.slice(width) == names.head(-width)).all():
        return []
    changes = (stamps.slice(1) != stamps.head(-1)).arg_true().to_numpy() + 1
    return (
        names.head(width).to_list() if np.array_equal(changes, np.arange(width, table.height, width)) else []
    )


def _is_its_day(file: PriceFile, instants: Ints) -> bool:
    """Intervals must run to midnight, so that the next file's first one starts where it would alone."""
    first, last = int(instants[0]), int(instants[-1])
    if not (file.day and market_day(first) == file.day and (np.diff(instants) > 0).all()):
        return False
    if not file.formats[0].dataset.stamps_end:
        return last < _end(file.day) and not (instants % HOUR).any()
    whole = first > day_start(file.day) and last == _end(file.day)
    return whole and not (forecast_rows(instants).any() or ends_in_long_interval(instants))
