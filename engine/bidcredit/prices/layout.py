"""What each column is for, in a price file that has none of the published formats."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bidcredit.files.header import plain
from bidcredit.prices.hints import Market, Stamps, TimeZone
from bidcredit.prices.hour_labels import HOUR_LABEL
from bidcredit.prices.words import MARKET_WORDS, PRICE_WORDS, find_location, market_in, words
from bidcredit.tariff.locations import Location, Locations

_KEYS = {
    "location": r"(load|pricing)?(zone|location|p?node|bus|gen(erator)?)(name)?|name",
    "ptid": r"(zone|gen(erator)?)?ptid",
    "market": r"market(type|name)?",
    "iso": r"iso|rto",
    "time_zone": r"timezone|tz",
}
_DATE = {"date", "day"}
_CLOCK = {
    "time",
    "stamp",
    "timestamp",
    "datetime",
    "interval",
    "period",
    "hour",
    "hr",
    "he",
    "hb",
    "ts",
    "dt",
}
_STAMPS = {
    Stamps.BEGINNING: {"start", "starting", "begin", "beginning", "hb"},
    Stamps.ENDING: {"end", "ending", "he"},
}
_ZONES = {
    TimeZone.UTC: {"utc", "gmt"},
    TimeZone.NEW_YORK: {"local", "eastern", "et", "ept", "prevailing", "ny"},
}
_DELIVERY = {"delivery", "operating", "opr", "flow", "market"}
# EST is written for New York's clocks as often as for standard time, so it says neither.
_TIME_WORDS = _DATE.union(
    _CLOCK, _DELIVERY, *_STAMPS.values(), *_ZONES.values(), {"est", "number", "of", "rtd"}
)
_PANDAS_INDEX = ("", "unnamed0", "indexlevel0", "index")
_FILLER = re.compile(r"\b(usd|per|mwhr?|zonal|hourly|avg|average|mean|total|market|nyiso)\b")
_QUANTITY = re.compile(r"(bid|block|cleared|scheduled)?(mwh?|quantity|qty|volume)\d*|customer|bid(id)?")
_PART = re.compile(r"congestion|loss")


class TimeColumn(NamedTuple):
    heading: str
    is_date: bool
    time_zone: TimeZone | None
    stamps: Stamps | None


class PriceColumn(NamedTuple):
    heading: str
    market: Market | None = None
    location: Location | None = None
    is_hour: bool = False


class Layout(NamedTuple):
    times: list[TimeColumn]
    """The least open to doubt first."""
    prices: list[PriceColumn]
    keys: dict[str, str]
    """The heading of each of `_KEYS` that the file has."""
    unread: list[str]
    quantity: str | None
    """A heading such as MW. A bid sheet has times, zones and prices too."""

    @property
    def names_locations(self) -> bool:
        return "location" in self.keys or all(column.location for column in self.prices)

    @property
    def names_markets(self) -> bool:
        return "market" in self.keys or all(column.market for column in self.prices)


def find_layout(headings: Sequence[str], locations: Locations) -> Layout | None:
    """None unless they are those of a table of prices."""
    quantity = next((heading for heading in headings if _QUANTITY.fullmatch(plain(heading))), None)
    keys: dict[str, str] = {}
    times, prices, unread = [], [], []
    # Beside a generator's name, its zone is not what the price is for.
    for heading in sorted(
        filter(None, headings), key=lambda each: plain(each).endswith(("zone", "zonename"))
    ):
        key = next((key for key, pattern in _KEYS.items() if re.fullmatch(pattern, plain(heading))), None)
        if key and key not in keys:
            keys[key] = heading
        elif time := _time_column(heading):
            times.append(time)
        elif price := _price_column(heading, locations):
            prices.append(price)
        elif not _PART.search(heading.lower()):
            unread.append(heading)
    if "ptid" in keys:
        keys.setdefault("location", keys.pop("ptid"))
    if not times and headings and plain(headings[0]) in _PANDAS_INDEX:
        times = [TimeColumn(headings[0], False, None, None)]
    chosen = _main_prices(prices, "location" in keys)
    unread += [column.heading for column in prices if column not in chosen]
    times.sort(
        key=lambda each: (
            each.time_zone is not TimeZone.UTC,
            each.stamps is not Stamps.BEGINNING,
            not each.stamps,
        )
    )
    return Layout(times, chosen, keys, unread, quantity) if times and chosen else None


def _main_prices(prices: list[PriceColumn], has_location_column: bool) -> list[PriceColumn]:
    """Beside hours or locations across, a plain price is their average."""
    hours = [column for column in prices if column.is_hour]
    placed = [column for column in prices if column.location and not has_location_column]
    plain_prices = [column for column in prices if not (column.is_hour or column.location)]
    return hours if len(hours) > 1 else placed or plain_prices


def _time_column(heading: str) -> TimeColumn | None:
    said = set(words(heading).split())
    if not said <= _TIME_WORDS or not said & _DATE.union(_CLOCK, _ZONES[TimeZone.UTC], *_STAMPS.values()):
        return None
    zone = next((zone for zone, its in _ZONES.items() if said & its), None)
    stamps = next((stamps for stamps, its in _STAMPS.items() if said & its), None)
    return TimeColumn(heading, bool(said & _DATE and not said & _CLOCK), zone, stamps)


def _price_column(heading: str, locations: Locations) -> PriceColumn | None:
    """Any word that is not known, such as spread, forecast or kWh, makes it some other figure."""
    if place := locations.find(heading):
        return PriceColumn(heading, location=place)
    if HOUR_LABEL.fullmatch(heading):
        return PriceColumn(heading, is_hour=True)
    market, said = market_in(heading), words(heading)
    rest = PRICE_WORDS.sub("", MARKET_WORDS[market].sub("", said) if market else said)
    is_price = rest != said
    if "mwh" in rest and not (PRICE_WORDS.search(said) or re.search(r"(?i)\$|usd", heading)):
        return None
    if rest := _FILLER.sub("", rest).strip():
        place = find_location(rest, locations)
        return PriceColumn(heading, market, place) if place else None
    return PriceColumn(heading, market) if is_price else None
