"""What an archive covers, and what it lacks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bidcredit.prices.archive import read_archive
from bidcredit.prices.formats import LBMP_DATASETS, Column, Dataset
from bidcredit.prices.gaps import Run
from bidcredit.prices.history import history_of
from bidcredit.prices.hourly import QUARTER_HOUR
from bidcredit.prices.query import Query
from bidcredit.prices.series import Ints, Key, Prices, joined
from bidcredit.tariff.calendar import HOUR, Instant
from bidcredit.tariff.locations import BUILT_IN, Location


class Span(NamedTuple):
    market: str
    first: Instant
    last: Instant
    prices: int
    from_five_minute: int
    gaps: tuple[Run, ...]


def coverage(folder: Path) -> dict[Span, list[str]]:
    """The locations that have each span."""
    months: dict[Key, list[Prices]] = defaultdict(list)
    for key, prices in read_archive(folder, Query(BUILT_IN, LBMP_DATASETS), every_location=True):
        months[key].append(prices)
    found = {key: joined(each) for key, each in months.items()}
    alike: dict[Span, list[str]] = defaultdict(list)
    for location in sorted({key.location for key in found}, key=lambda each: each.name):
        for span in _spans(found, location):
            alike[span].append(location.name)
    return dict(sorted(alike.items()))


def _spans(found: Mapping[Key, Prices], location: Location) -> Iterator[Span]:
    def times(dataset: Dataset) -> Ints:
        key = Key(dataset, Column.LBMP, location)
        return found[key].instants if key in found else np.empty(0, dtype=np.int64)

    real_time = history_of(found, Column.LBMP, location).real_time.hours
    for market, instants, step, averaged in (
        ("day_ahead", times(Dataset.DAY_AHEAD), HOUR, 0),
        ("real_time", real_time, HOUR, len(real_time) - len(times(Dataset.HOURLY))),
        ("rtc", times(Dataset.RTC), QUARTER_HOUR, 0),
    ):
        if len(instants):
            breaks = np.flatnonzero(np.diff(instants) > step)
            gaps = zip(
                (instants[breaks] + step).tolist(), (instants[breaks + 1] - step).tolist(), strict=True
            )
            yield Span(market, int(instants[0]), int(instants[-1]), len(instants), averaged, tuple(gaps))
