"""The layouts of price files, and what each one's stamp means."""

from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from bidcredit.prices.hints import Market

STAMP, ZONE, NAME, PTID, VERSION, MARKET = "Time Stamp", "Time Zone", "Name", "PTID", "Version", "Market"
START, END, KIND = "Interval Start", "Interval End", "Location Type"


class Dataset(Enum):
    """NYISO's word for it, what it holds, and whether a stamp is an interval's end or an hour's start."""

    DAY_AHEAD = "damlbmp", "day-ahead", False
    HOURLY = "rtlbmp", "hourly real-time", False
    FIVE_MINUTE = "realtime", "five-minute", True
    RTC = "rtc", "15-minute RTC", True
    ANCILLARY_DAY_AHEAD = "damasp", "day-ahead ancillary", False
    ANCILLARY_FIVE_MINUTE = "rtasp", "real-time ancillary", True

    def __init__(self, word: str, meaning: str, stamps_end: bool) -> None:
        self.word = word
        self.meaning = meaning
        self.stamps_end = stamps_end

    @property
    def market(self) -> Market:
        return Market.DAY_AHEAD if self in BY_MARKET[Market.DAY_AHEAD] else Market.REAL_TIME


HISTORY_DATASETS = (Dataset.DAY_AHEAD, Dataset.HOURLY, Dataset.FIVE_MINUTE)
LBMP_DATASETS = (*HISTORY_DATASETS, Dataset.RTC)
ANCILLARY_DATASETS = (Dataset.ANCILLARY_DAY_AHEAD, Dataset.ANCILLARY_FIVE_MINUTE)
AVERAGED_DATASETS = (Dataset.FIVE_MINUTE, Dataset.ANCILLARY_FIVE_MINUTE)
BY_MARKET = {
    Market.DAY_AHEAD: (Dataset.DAY_AHEAD, Dataset.ANCILLARY_DAY_AHEAD),
    Market.REAL_TIME: AVERAGED_DATASETS,
}
"""Real-time prices are taken for hourly ones once their stamps are seen to be."""


class Column(Enum):
    """Its name in messages."""

    LBMP = "LBMP"
    LOSSES = "Marginal Cost Losses"
    CONGESTION = "Marginal Cost Congestion"
    """As NYISO publishes it: LBMP = energy + losses - congestion."""
    SPINNING_RESERVE = "10 Min Spinning Reserve"
    REGULATION = "NYCA Regulation Capacity"


class Format(NamedTuple):
    """A heading's pattern is matched against its letters and digits, in lower case."""

    source: str
    dataset: Dataset
    stamp: str
    """Which of `keys` is the stamp."""
    keys: Mapping[str, str]
    """The headings that a file must have."""
    extras: Mapping[str, str]
    """Those that are used if it has them."""
    prices: Mapping[Column, str]
    market: str | None = None
    """Where one file can mix datasets, the text in `MARKET` that picks out this one's rows."""
    forecasts: bool = False
    """Whether a file that was saved during the day ends in forecasts."""


_UNIT = "(mwhr?)?"
_ENERGY = {
    Column.LBMP: f"lb?mp{_UNIT}",
    Column.LOSSES: f"marginalcostlosses{_UNIT}",
    Column.CONGESTION: f"marginalcostcongestion{_UNIT}",
}
_ANCILLARY = {
    Column.SPINNING_RESERVE: f"10minspinningreserve{_UNIT}",
    Column.REGULATION: f"(nyca)?regulationcapacity{_UNIT}",
}


def _daily(dataset: Dataset, prices: Mapping[Column, str]) -> Format:
    keys = {STAMP: "timestamp", NAME: "(zone|gen(erator)?)?name"}
    extras = {ZONE: "timezone", PTID: "(zone|gen(erator)?)?ptid"}
    return Format("NYISO", dataset, STAMP, keys, extras, prices, forecasts=dataset.stamps_end)


def _oasis(dataset: Dataset, stamp: str, prefix: str) -> Format:
    node, price = "(zone|gen(erator)?)", f"{prefix}(zonal|gen(erator)?)"
    keys = {stamp: stamp.lower().replace(" ", ""), NAME: f"{node}name"}
    extras = {ZONE: ".*timezone", PTID: f"{node}ptid", VERSION: f"{price}priceversion"}
    parts = {Column.LBMP: "lbmp", Column.LOSSES: "losses", Column.CONGESTION: "congestion"}
    prices = {column: f"{price}{part}{_UNIT}" for column, part in parts.items()}
    return Format("OASIS", dataset, stamp, keys, extras, prices)


def _oasis_ancillary(dataset: Dataset, stamp: str, prefix: str) -> Format:
    energy = _oasis(dataset, stamp, prefix)
    prices = {
        Column.SPINNING_RESERVE: f"{prefix}10min(sync|spin(ning)?(reserve)?){_UNIT}",
        Column.REGULATION: f"{prefix}(nyca)?regulation(capacity)?{_UNIT}",
    }
    return energy._replace(extras={**energy.extras, VERSION: f"{prefix}.*priceversion"}, prices=prices)


def _gridstatus(dataset: Dataset, market: str) -> Format:
    # Its five-minute Interval Start is the end less five minutes, even where the interval was shorter.
    stamp = END if dataset.stamps_end else START
    keys = {START: "intervalstart(local)?", END: "intervalend(local)?", MARKET: "market", NAME: "location"}
    # Its Congestion is not read: releases differ in its sign, and a file does not say which wrote it.
    prices = {Column.LBMP: _ENERGY[Column.LBMP]}
    return Format("gridstatus", dataset, stamp, keys, {KIND: "locationtype"}, prices, market)


BY_NAME = (
    _daily(Dataset.DAY_AHEAD, _ENERGY),
    _daily(Dataset.HOURLY, _ENERGY),
    _daily(Dataset.FIVE_MINUTE, _ENERGY),
    _daily(Dataset.ANCILLARY_DAY_AHEAD, _ANCILLARY),
    _daily(Dataset.ANCILLARY_FIVE_MINUTE, _ANCILLARY),
)
"""These share their columns, so only NYISO's word in the file's name tells them apart."""

BY_HEADER = (
    _oasis(Dataset.DAY_AHEAD, "Eastern Date Hour", "dam"),
    _oasis(Dataset.HOURLY, "Eastern Date Hour", "twi"),
    _oasis(Dataset.FIVE_MINUTE, "RTD End Time Stamp", "rtd"),
    _oasis(Dataset.RTC, "RTC End Time Stamp", "rtc"),
    _oasis_ancillary(Dataset.ANCILLARY_DAY_AHEAD, "Eastern Date Hour", "dam"),
    _oasis_ancillary(Dataset.ANCILLARY_FIVE_MINUTE, "RTD End Time Stamp", "rtd"),
    _gridstatus(Dataset.DAY_AHEAD, "DAY_AHEAD_HOURLY"),
    _gridstatus(Dataset.HOURLY, "REAL_TIME_HOURLY"),
    _gridstatus(Dataset.FIVE_MINUTE, "REAL_TIME_5_MIN"),
    _gridstatus(Dataset.RTC, "REAL_TIME_15_MIN"),
)

OWN = tuple(
    Format("a layout of its own", dataset, STAMP, {}, {}, {Column.LBMP: ""}, forecasts=dataset.stamps_end)
    for dataset in HISTORY_DATASETS
)
"""For the files whose columns `layout` works out. They do not say which sign their congestion has."""

MARKETS = [each.market for each in BY_HEADER if each.market]
