"""The trade's names for locations, tabs and columns."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from bidcredit.files.header import plain
from bidcredit.files.locations import trade_names
from bidcredit.tariff.locations import PROXY_BUSES, ZONES, Location, Locations

_ENDS = re.compile(r"(?i)(?:from )?(.+?) ?(?:[-=]{0,2}>|\u2192| to | into ) ?(.+)")
_TWO_NAMES = re.compile(r"([^()]+?) ?\(([^()]+)\)")
_LONGEST_PATH = 80


@cache
def _names() -> dict[str, Any]:
    return tomllib.loads(files("bidcredit.sheets").joinpath("names.toml").read_text("utf-8"))


@cache
def _locations() -> dict[str, str]:
    letters = {zone.name: zone.zone for zone in ZONES}
    ptids = {each.name: each.aliases[0] for each in (*ZONES, *PROXY_BUSES)}
    found: dict[str, str] = {}
    for name, others in trade_names().items():
        spellings = [name, *others]
        if letter := letters.get(name):
            marks = letter, f"Zone {letter}"
            spellings += [
                *(f"{each} Zone" for each in (*spellings, letter)),
                *(f"Zone {each}" for each in (*spellings, letter)),
                *(f"{mark} {each}" for mark in marks for each in spellings),
                *(f"{each} {mark}" for mark in marks for each in spellings),
            ]
        spellings += [
            *(f"NYISO {each}" for each in spellings),
            f"{name} {ptids[name]}",
            f"{ptids[name]} {name}",
        ]
        found |= dict.fromkeys(map(plain, spellings), name)
    return found


@lru_cache(maxsize=1 << 12)
def find_location(text: str, locations: Locations) -> Location | None:
    if found := locations.find(text) or locations.find(_locations().get(plain(text), "")):
        return found
    # As in `IESO (Bruce)`, two names will do if they are for one place.
    names = _TWO_NAMES.fullmatch(text) if len(text) <= _LONGEST_PATH else None
    places = {find_location(each, locations) for each in names.groups()} if names else set()
    return places.pop() if len(places) == 1 else None


def known_name(text: str, locations: Locations) -> str:
    """A name that an event takes. One that is not known is left as it is, to be rejected."""
    location = find_location(text, locations)
    return text if location is None or locations.find(text) else location.name


def is_new_york(text: str) -> bool:
    return plain(text) in map(plain, _names()["new_york"])


def ends_of(text: str) -> tuple[str, str] | None:
    """Of a path such as `PJM to NYISO` or `HQ -> PJM`. A hyphen alone shows no direction."""
    match = _ENDS.fullmatch(text) if len(text) <= _LONGEST_PATH else None
    return (match[1], match[2]) if match else None


def type_called(tab: str) -> str | None:
    return next(iter(_meanings("tabs").get(plain(tab), ())), None)


def meanings_of_heading(heading: str) -> list[str]:
    """The columns of other events than bids that it may stand for."""
    return _meanings("columns").get(plain(heading.replace("$", "usd")), [])


def meanings_of_word(word: str) -> list[str]:
    return _meanings("words").get(plain(word), [])


def heading_for(part: str) -> str:
    """Of the column for a map's keys or values."""
    return str(_names()["headings"].get(part, part))


@cache
def _meanings(section: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, others in _names()[section].items():
        for other in others:
            found.setdefault(plain(other), []).append(name)
    return found
