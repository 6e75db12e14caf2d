"""A user's own proxy buses and aliases, from TOML."""

import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.files.text import read_toml
from bidcredit.tariff.locations import BUILT_IN, Location, Locations

_FORM = 'Write one table, [proxy_buses], with lines like "PJM" = ["KEYSTONE", 24065].'


def load_locations(path: Path | None) -> Locations:
    if path is None:
        return BUILT_IN
    document = read_toml(path)
    try:
        return Locations(_entries(document))
    except BidcreditError as error:
        raise BidcreditError(f"{path}: {error}") from None


def added_locations(locations: Locations) -> list[Location]:
    """The entries from which they can be made again."""
    return [
        Location(found.name, (alias,), found.zone)
        for alias in locations.aliases()
        if not BUILT_IN.find(alias) and (found := locations.find(alias))
    ]


def _entries(document: dict[str, object]) -> list[Location]:
    buses = document.get("proxy_buses")
    if not isinstance(buses, dict) or len(document) > 1:
        raise BidcreditError(f"it has {', '.join(map(repr, document)) or 'nothing'}. {_FORM}")
    entries = []
    for name, aliases in buses.items():
        if not isinstance(aliases, list) or not all(map(_is_name, [name, *aliases])):
            raise BidcreditError(f"{name!r} needs a list of names and PTIDs, which may be empty. {_FORM}")
        entries.append(Location(name.strip(), tuple(map(str, aliases))))
    return entries


def _is_name(alias: object) -> bool:
    return type(alias) in (str, int) and bool(str(alias).strip())


@cache
def trade_names() -> dict[str, list[str]]:
    """By NYISO's name for a location, what people's own tables call it."""
    return tomllib.loads(files("bidcredit.files").joinpath("place_names.toml").read_text("utf-8"))
