"""The markets and locations that a heading, a title or a file's name speaks of."""

import re
from functools import lru_cache

from bidcredit.files.header import plain
from bidcredit.files.locations import trade_names
from bidcredit.prices.hints import Market
from bidcredit.tariff.locations import Location, Locations

MARKET_WORDS = {
    Market.DAY_AHEAD: re.compile(r"\b(day ?ahead|dam?)\b"),
    Market.REAL_TIME: re.compile(r"\b(real ?time|rt[md]?|twi)\b"),
}
PRICE_WORDS = re.compile(r"\b(lb?mps?|locational( based)? marginal prices?|prices?)\b")


def words(text: str) -> str:
    """In lower case, with one space between them: `dam lbmp`, from `DAM_LBMP`, `DamLbmp` or `damlbmp`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    spaced = re.sub(r"(?<![a-z])(dam?|rt[md]?)(?=lb?mp|price)", r" \1 ", spaced)
    return " ".join(re.findall(r"[a-z0-9]+", spaced))


def market_in(text: str) -> Market | None:
    """None if it speaks of neither, or of both."""
    said = words(text)
    found = [market for market, pattern in MARKET_WORDS.items() if pattern.search(said)]
    return found[0] if len(found) == 1 else None


def find_location(text: str, locations: Locations) -> Location | None:
    """Also from `NYC`, `Zone J`, `New York City` and `J - New York City`."""
    return locations.find(text) or _spellings(locations).get(re.sub("nyiso|zone", "", plain(text)))


@lru_cache(maxsize=4)
def _spellings(locations: Locations) -> dict[str, Location]:
    known = {plain(alias): place for alias in locations.aliases() if (place := locations.find(alias))}
    for place in set(known.values()):
        letter = (place.zone or "").lower()
        for name in map(plain, (place.name, *(trade_names().get(place.name, ()) if letter else ()))):
            known |= {each: known.get(each, place) for each in (name, letter + name, name + letter)}
    known.pop("", None)
    return known
