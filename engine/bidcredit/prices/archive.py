"""A folder of hourly prices: a manifest, and a Parquet file for each month.

A file is only ever replaced whole, so a run that stops leaves each month as it was or as it should be.
"""

import io
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
import polars as pl
from filelock import FileLock, Timeout

from bidcredit.errors import BidcreditError
from bidcredit.files.text import read_bytes
from bidcredit.prices.ahead import ahead
from bidcredit.prices.formats import LBMP_DATASETS, Column, Dataset
from bidcredit.prices.query import Query
from bidcredit.prices.series import NO_VERSION, Key, Prices, distinct, joined, sharing
from bidcredit.prices.sources import MANIFEST
from bidcredit.prices.year_cache import Labels, as_cache, cache_path, current_cache, read_cache
from bidcredit.tariff.calendar import NEW_YORK, Instant, Month, month_name
from bidcredit.tariff.locations import Location, Locations

FORMAT = 1

_DATASETS = {dataset.word: dataset for dataset in LBMP_DATASETS}
_PARTS = {"lbmp": Column.LBMP, "losses": Column.LOSSES, "congestion": Column.CONGESTION}
_KEY = ("dataset", "part", "location")
_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(_KEY, pl.String()),
        "time": pl.Datetime("us", "UTC"),
        "cents": pl.Int64(),
        "version": pl.Int64(),
    }
)
_MONTH_FILES = "[0-9][0-9][0-9][0-9]-[0-9][0-9].parquet"


class ArchiveBusy(BidcreditError):
    """Another writer has the archive."""


class Manifest(msgspec.Struct):
    format: int
    fetched: dict[str, date] = {}
    """The day on which each of NYISO's zips was last downloaded."""


class _Version(msgspec.Struct):
    format: int


class Change(NamedTuple):
    """Counts of LBMPs."""

    added: int = 0
    replaced: int = 0
    unchanged: int = 0
    outdated: int = 0
    """Passed over, because the archive has a later version."""

    def plus(self, other: "Change") -> "Change":
        return Change(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))

    def __str__(self) -> str:
        text = f"{self.added:,} prices added, {self.replaced:,} replaced, {self.unchanged:,} unchanged"
        return text + (f", {self.outdated:,} passed over as earlier versions" if self.outdated else "")


def import_query(locations: Locations, whole_hours_at: Instant | None = None) -> Query:
    extras = Column.LOSSES, Column.CONGESTION
    return Query(locations, LBMP_DATASETS, day_ahead_extras=extras, whole_hours_at=whole_hours_at)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise BidcreditError(f"{folder} is not a price archive. Make one with prices import or prices fetch.")
    data = read_bytes(path)
    try:
        if (found := msgspec.json.decode(data, type=_Version).format) != FORMAT:
            raise BidcreditError(
                f"{folder}: it has format {found}, and this release reads {FORMAT}. Upgrade bidcredit."
            )
        return msgspec.json.decode(data, type=Manifest)
    except (msgspec.DecodeError, UnicodeError):
        raise BidcreditError(
            f"{path}: it is damaged. Restore it from a copy, or start a new archive."
        ) from None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    _replace(folder / MANIFEST, msgspec.json.format(msgspec.json.encode(manifest, order="sorted")) + b"\n")


def month_files(folder: Path) -> list[Path]:
    return sorted(folder.glob(_MONTH_FILES))


def read_archive(
    folder: Path, query: Query, month: Month | None = None, *, every_location: bool = False
) -> Iterator[tuple[Key, Prices]]:
    """A year at a time, so a key comes more than once."""
    read_manifest(folder)
    columns = query.columns + query.day_ahead_extras

    @cache
    def key_of(word: str, part: str, name: str) -> Key | None:
        dataset, column = _DATASETS.get(word), _PARTS.get(part)
        location = query.locations.find(name) or (Location(name) if every_location else None)
        if location and dataset in query.datasets and column in columns:
            return Key(dataset, column, location)
        return None

    def read(months: Sequence[Path]) -> dict[Labels, Prices]:
        cached = read_cache(months) if month is None and columns == (Column.LBMP,) else None
        return cached or _series(months, lambda labels: key_of(*labels))

    paths = [path for path in month_files(folder) if month is None or path.stem == month_name(month)]
    for _, found in ahead(read, _by_year(paths)):
        yield from ((key, prices) for labels, prices in found.items() if (key := key_of(*labels)))


def _by_year(months: list[Path]) -> Iterator[list[Path]]:
    return (list(year) for _, year in groupby(months, lambda path: path.name[:4]))


def _series(months: Sequence[Path], wanted: Callable[[Labels], object]) -> dict[Labels, Prices]:
    found: dict[Labels, list[Prices]] = defaultdict(list)
    for labels, prices in _stretches(_read_months(months)):
        if wanted(labels):
            found[labels].append(prices)
    # Joining copies them, so the rest of each month is not kept in memory.
    return dict(sharing((labels, joined(each)) for labels, each in found.items()))


def _stretches(months: list[pl.DataFrame]) -> Iterator[tuple[Labels, Prices]]:
    """Rows that are together and share a key. A month is stored in order, so has one for each key."""
    rows, tops = pl.concat(months, rechunk=False), np.cumsum([0, *(month.height for month in months)])
    runs = (rows[name].rle().struct.field("len").to_numpy() for name in _KEY)
    edges = distinct(np.concatenate([tops, *map(np.cumsum, runs)], dtype=np.int64))
    keys = zip(*(rows[name][edges[:-1]].to_list() for name in _KEY), strict=True)
    for month, (top, bottom) in zip(months, pairwise(tops), strict=True):
        times, cents, versions = (
            month[name].to_physical().to_numpy() for name in ("time", "cents", "version")
        )
        for start, end in pairwise((edges[(top <= edges) & (edges <= bottom)] - top).tolist()):
            yield next(keys), Prices(times[start:end], cents[start:end], versions[start:end])


def check_destination(folder: Path) -> None:
    """Before any slow work. A path given in the wrong place must not turn a user's folder into an archive."""
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif folder.is_file() or any(not each.name.startswith(".") for each in folder.glob("*")):
        raise BidcreditError(f"{folder} is not a price archive. Give an archive, or a new or empty folder.")


@contextmanager
def writing(folder: Path) -> Iterator[Manifest]:
    """Makes the archive if need be, and keeps other writers out. Readers need no lock."""
    check_destination(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise ArchiveBusy(f"{folder}: another import or fetch is writing to it. Wait for that.") from None
    with lock:
        if not (folder / MANIFEST).exists():
            write_manifest(folder, Manifest(FORMAT))
        yield read_manifest(folder)
        _renew_caches(folder)


def _renew_caches(folder: Path) -> None:
    for months, current in ahead(lambda months: bool(current_cache(months)), _by_year(month_files(folder))):
        # Readers do without a year's cache, and it is for them to report a damaged month.
        with suppress(BidcreditError, OSError):
            if not current:
                lbmps = _series(months, lambda labels: _PARTS.get(labels[1]) is Column.LBMP)
                _replace(cache_path(months), as_cache(months, lbmps))


def store(folder: Path, found: Mapping[Key, Prices]) -> Change:
    """Within `writing`. Only the months that change are written."""
    # RTC's stamp is its interval's end, so the one at a month's first midnight is the month before's.
    ends = (pl.col("dataset") == Dataset.RTC.word).cast(pl.Int64)
    month = (pl.col("time") - pl.duration(microseconds=ends)).dt.convert_time_zone(NEW_YORK.key)
    rows = _frame(found)
    change = Change()
    for (first,), new in rows.group_by(month.dt.date().dt.month_start().alias("month"), maintain_order=True):
        change = change.plus(_store_month(folder / f"{first:%Y-%m}.parquet", new.select(_SCHEMA.names())))
    return change


def _frame(found: Mapping[Key, Prices]) -> pl.DataFrame:
    if not found:
        return _SCHEMA.to_frame()
    parts = {column: name for name, column in _PARTS.items()}
    labels = [(key.dataset.word, parts[key.column], key.location.name) for key in found]
    which = np.repeat(np.arange(len(found)), [len(prices.instants) for prices in found.values()])
    columns = [
        *(pl.Series(texts).gather(which) for texts in zip(*labels, strict=True)),
        *joined([*found.values()]),
    ]
    return pl.DataFrame(dict(zip(_SCHEMA, columns, strict=True))).cast(_SCHEMA)


def _store_month(path: Path, new: pl.DataFrame) -> Change:
    """A price replaces the stored one, unless both have versions and the stored one's is later."""
    old = _read_month(path) if path.exists() else _SCHEMA.to_frame()
    row, version = [*_KEY, "time"], pl.col("version")
    both = new.join(old, on=row, how="left", suffix="_old")
    outdated = ((version != NO_VERSION) & (version < pl.col("version_old"))).fill_null(False)
    added = pl.col("cents_old").is_null()
    same = ~outdated & pl.col("cents").eq_missing(pl.col("cents_old"))
    counts = both.filter(part="lbmp").select(
        added=added.sum(), replaced=(~added & ~outdated & ~same).sum(), same=same.sum(), old=outdated.sum()
    )
    if not both.filter(~outdated & (~same | (version > pl.col("version_old")))).is_empty():
        # Losses and congestion belong to the LBMP that they came with.
        moved = both.filter(~outdated & ~same, part="lbmp")
        parts = old.join(moved, on=["dataset", "location", "time"], how="anti")
        latest = pl.when(same).then(pl.max_horizontal(version, "version_old")).otherwise(version)
        kept = pl.concat([parts, both.filter(~outdated).with_columns(version=latest).select(_SCHEMA.names())])
        data = io.BytesIO()
        kept.unique(row, keep="last").sort(row).write_parquet(data)
        _replace(path, data.getvalue())
    return Change(*counts.row(0))


def _read_months(paths: Sequence[Path]) -> list[pl.DataFrame]:
    """Together, which is quicker. If that fails they are read one by one, to name the first at fault."""
    with suppress(BidcreditError):
        if months := _decoded(paths):
            return months
    return list(map(_read_month, paths))


def _decoded(paths: Sequence[Path]) -> list[pl.DataFrame]:
    """Empty if any is damaged."""
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        months = pl.collect_all([pl.scan_parquet(read_bytes(path)) for path in paths])
        if all(rows.schema == _SCHEMA and not any(map(pl.Series.has_nulls, rows)) for rows in months):
            return months
    return []


def _read_month(path: Path) -> pl.DataFrame:
    if months := _decoded([path]):
        return months[0]
    raise BidcreditError(f"{path}: it is damaged. Delete it, and import or fetch that month again.")


def _replace(path: Path, data: bytes) -> None:
    unfinished = path.with_name(".unfinished")
    with unfinished.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)
