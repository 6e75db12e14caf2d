"""The tariff's editions as data, and users' files that extend them."""

import hashlib
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.locations import load_locations
from bidcredit.files.text import read_toml
from bidcredit.tariff.edition import Edition
from bidcredit.tariff.locations import Locations
from bidcredit.tariff.rules import Rules, bus_key

EDITIONS = ("nyiso-2010", "nyiso-2015", "nyiso-2017", "nyiso-2023")
DEFAULT = "nyiso-2017"

_CHOICES = ", ".join(EDITIONS)
_NOTICES = ("caveat", "superseded")
"""The keys that change no figure."""


def load_rules(tariff: str | PathLike[str] = DEFAULT, locations: str | PathLike[str] | None = None) -> Rules:
    """`tariff` is an edition's name, or the path of a TOML file that extends one."""
    rules = _read(tariff, locations)
    if problem := next(_borrowing_problems(rules), None):
        raise BidcreditError(f"{tariff}: support.borrow: {problem}")
    return rules


def _read(tariff: str | PathLike[str], locations: str | PathLike[str] | None) -> Rules:
    known = load_locations(Path(locations) if locations else None)
    name = str(tariff)
    if name in EDITIONS:
        return Rules(name, _built_in(name), known)
    if not Path(tariff).exists():
        raise BidcreditError(
            f"tariff: {name!r} is neither an edition nor a file. Use {_CHOICES} or a TOML file."
        )
    return rules_extending(read_toml(Path(tariff)), name, known)


def rules_extending(changes: dict[str, Any], name: str, known: Locations) -> Rules:
    """From what a user's file holds. `name` is where that came from."""
    base = changes.get("extends")
    if base not in EDITIONS:
        raise BidcreditError(
            f'{name}: it must begin with a line like extends = "{DEFAULT}", naming one of {_CHOICES}.'
        )
    try:
        edition = msgspec.convert(_extended(changes), Edition)
        # A store refuses other rules, so the name must follow the file's content and not its path.
        ruling = {key: value for key, value in changes.items() if key not in _NOTICES}
        digest = hashlib.sha256(msgspec.json.encode(ruling, order="sorted")).hexdigest()[:12]
        return Rules(f"{base}+{digest}", edition, known)
    except (msgspec.ValidationError, BidcreditError) as error:
        problem = str(error).replace("`$.", "`").rstrip(".")
        raise BidcreditError(f"{name}: {problem}. The keys are described in docs/editions.md.") from None


def rules_named(name: str, tariff: str | None, locations: Path | None = None) -> Rules:
    """The rules that a store remembers by `name`. A file's have to be given again, as `tariff`."""
    rules = _read(tariff or name.partition("+")[0], locations)
    if rules.name != name:
        raise BidcreditError(f"The store's rules are {name}, not {rules.name}. Give the workers' --tariff.")
    return rules


def _borrowing_problems(rules: Rules) -> Iterator[str]:
    borrow = rules.edition.support.borrow
    for name in (*borrow, *borrow.values()):
        place = rules.locations.find(name)
        if place is None:
            yield f"{quote(name)} is not a known location. A new proxy bus goes in a --locations file."
        elif place.zone:
            yield f"{place.name} is a load zone. Give a proxy bus, such as PJM."
        elif bus_key(name) != bus_key(place.name):
            yield f"{quote(name)} is an alias from the locations file. Write {quote(place.name)}."
    for bus, lender in borrow.items():
        if rules.lender_to(bus) != bus_key(lender):
            yield f"{quote(bus)} is given under two names. Keep one."
        if rules.lender_to(lender):
            yield f"{quote(lender)} borrows, so it cannot lend. Give a bus that has a history of its own."


@cache
def _built_in(name: str) -> Edition:
    return msgspec.convert(_document(name), Edition)


def _document(name: str) -> dict[str, Any]:
    text = files(__package__).joinpath(f"{name}.toml").read_text()
    return _extended(tomllib.loads(text, parse_float=Decimal))


def _extended(changes: dict[str, Any]) -> dict[str, Any]:
    own = {key: value for key, value in changes.items() if key != "extends"}
    merged = _merged(_document(changes["extends"]), own) if "extends" in changes else own
    # TOML has no null, so false takes away what was inherited.
    if isinstance(credit := merged.get("credit"), dict) and credit.get("virtual_bus_mw") is False:
        merged["credit"] = credit | {"virtual_bus_mw": None}
    return merged | {key: None for key in _NOTICES if merged.get(key) is False}


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. Any other value, a list included, is replaced whole."""
    merged = base | changes
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
    return merged
