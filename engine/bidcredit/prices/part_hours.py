"""Leaves out a real-time price that is for only part of its hour.

NYISO writes its hourly file all day long, and the last row is the mean so far. One that was saved at 10:07
has a price for 10:00, with nothing to mark it.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import time, timedelta

import numpy as np

from bidcredit.prices.formats import Dataset
from bidcredit.prices.gaps import list_hours
from bidcredit.prices.notes import Notes
from bidcredit.prices.query import Query
from bidcredit.prices.series import Ints, Key, Prices
from bidcredit.prices.sources import PriceFile
from bidcredit.tariff.calendar import HOUR, Instant, day_start, market_day

_LAST_INTERVAL_BEGINS = time(23, 55)
"""Its price is set by then, and NYISO saves a whole day at 23:57."""


def whole_hours(
    found: Iterable[tuple[Key, Prices]], name: str, files: Sequence[PriceFile], query: Query, notes: Notes
) -> Iterator[tuple[Key, Prices]]:
    """`found` is all that was read from `files`: one file, several days in a row, or none for an archive."""
    now, left_out, rows = query.whole_hours_at, set(), 0
    each_file: list[PriceFile | None] = [*files] or [None]
    for key, prices in found:
        if now is not None and key.dataset is Dataset.HOURLY and len(hours := prices.instants):
            last = [hour for file in each_file if (hour := _unfinished(file, hours)) is not None]
            is_part = np.isin(hours, last) | (hours + HOUR > now)
            if is_part.any():
                left_out.update(hours[is_part].tolist())
                prices, rows = prices.take(~is_part), rows + int(is_part.sum())
                if not len(prices.instants):
                    continue
        yield key, prices
    if left_out:
        name = next((file.name for file in files if file.day == market_day(min(left_out))), name)
        notes.left_out(
            name, f"the real-time prices at {list_hours(left_out)} may be for part of the hour", rows
        )


def _unfinished(file: PriceFile | None, hours: Ints) -> Instant | None:
    """The last hour of a day that the file begins and does not finish."""
    day = (file and file.day) or market_day(int(hours[-1]))
    start, end = day_start(day), day_start(day + timedelta(days=1))
    own = hours[slice(*hours.searchsorted([start, end]))]
    if not len(own) or own[0] != start:
        return None
    saved = file.saved if file else None
    was_early = saved is not None and saved.date() == day and saved.time() < _LAST_INTERVAL_BEGINS
    return int(own[-1]) if was_early or own[-1] + HOUR < end else None
