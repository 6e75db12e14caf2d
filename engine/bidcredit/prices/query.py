"""Which prices a command reads."""

from enum import Enum
from typing import NamedTuple

from bidcredit.prices.sources import LBMP_DATASETS, Dataset
from bidcredit.tariff.locations import Locations


class Column(Enum):
    """Its name in messages, and the pattern for its heading."""

    LBMP = "LBMP", "lbmp"
    LOSSES = "Marginal Cost Losses", "marginalcostlosses"
    CONGESTION = "Marginal Cost Congestion", "marginalcostcongestion"
    """As NYISO publishes it: LBMP = energy + losses - congestion."""
    SPINNING_RESERVE = "10 Min Spinning Reserve", "10minspinningreserve"
    REGULATION = "NYCA Regulation Capacity", "(nyca)?regulationcapacity"

    def __init__(self, label: str, heading: str) -> None:
        self.label = label
        self.pattern = f"{heading}(mwhr?)?"


class Query(NamedTuple):
    locations: Locations
    datasets: tuple[Dataset, ...] = LBMP_DATASETS
    columns: tuple[Column, ...] = (Column.LBMP,)
    by_ptid: bool = False
    """Whether a location that a file does not name is looked for among its PTIDs."""
