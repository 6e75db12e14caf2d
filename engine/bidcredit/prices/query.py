"""Which prices a command reads."""

from typing import NamedTuple

from bidcredit.prices.formats import HISTORY_DATASETS, Column, Dataset
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.locations import Locations


class Query(NamedTuple):
    locations: Locations
    datasets: tuple[Dataset, ...] = HISTORY_DATASETS
    columns: tuple[Column, ...] = (Column.LBMP,)
    by_ptid: bool = False
    """Whether a location that a file does not name is looked for among its PTIDs."""
    day_ahead_extras: tuple[Column, ...] = ()
    """Columns to read as well from the day-ahead files that have them."""
    whole_hours_at: Instant | None = None
    """The present, if a real-time price that may be for only part of its hour is to be left out."""
