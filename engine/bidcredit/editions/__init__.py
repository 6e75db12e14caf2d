"""The tariff's editions as data, and users' files that extend them."""

import hashlib
import tomllib
from decimal import Decimal
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from bidcredit.errors import BidcreditError
from bidcredit.files.locations import load_locations
from bidcredit.files.text import read_toml
from bidcredit.tariff.edition import Edition
from bidcredit.tariff.rules import Rules

EDITIONS = ("nyiso-2010", "nyiso-2015", "nyiso-2017")
DEFAULT = "nyiso-2017"

_CHOICES = ", ".join(EDITIONS)


def load_rules(tariff: str | PathLike[str] = DEFAULT, locations: str | PathLike[str] | None = None) -> Rules:
    """`tariff` is an edition's name, or the path of a TOML file that extends one."""
    known = load_locations(Path(locations) if locations else None)
    name = str(tariff)
    if name in EDITIONS:
        return Rules(name, _built_in(name), known)
    if not Path(tariff).exists():
        raise BidcreditError(
            f"tariff: {name!r} is neither an edition nor a file. Use {_CHOICES} or a TOML file."
        )
    changes = read_toml(Path(tariff))
    base = changes.get("extends")
    if base not in EDITIONS:
        raise BidcreditError(
            f'{name}: it must begin with a line like extends = "{DEFAULT}", naming one of {_CHOICES}.'
        )
    try:
        edition = msgspec.convert(_extended(changes), Edition)
        # A store refuses other rules, so the name must follow the file's content and not its path.
        digest = hashlib.sha256(msgspec.json.encode(changes, order="sorted")).hexdigest()[:12]
        return Rules(f"{base}+{digest}", edition, known)
    except (msgspec.ValidationError, BidcreditError) as error:
        problem = str(error).replace("`$.", "`").rstrip(".")
        raise BidcreditError(f"{name}: {problem}. The keys are described in docs/editions.md.") from None


def rules_named(name: str, tariff: str | None, locations: Path | None = None) -> Rules:
    """The rules that a store remembers by `name`. A file's have to be given again, as `tariff`."""
    rules = load_rules(tariff or name.partition("+")[0], locations)
    if rules.name != name:
        raise BidcreditError(f"The store's rules are {name}, not {rules.name}. Give the workers' --tariff.")
    return rules


@cache
def _built_in(name: str) -> Edition:
    return msgspec.convert(_document(name), Edition)


def _document(name: str) -> dict[str, Any]:
    text = files(__package__).joinpath(f"{name}.toml").read_text()
    return _extended(tomllib.loads(text, parse_float=Decimal))


def _extended(changes: dict[str, Any]) -> dict[str, Any]:
    own = {key: value for key, value in changes.items() if key != "extends"}
    return _merged(_document(changes["extends"]), own) if "extends" in changes else own


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. Any other value, a list included, is replaced whole."""
    merged = base | changes
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
    return merged
