"""What a database remembers from the day that it was made: its rules and its clock."""

from os import PathLike
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple
from uuid import uuid4

import msgspec

from bidcredit.editions import DEFAULT, EDITIONS, load_rules, rules_extending, rules_named
from bidcredit.errors import BidcreditError
from bidcredit.files.locations import added_locations, load_locations
from bidcredit.files.text import read_toml
from bidcredit.settings import Clock
from bidcredit.tariff.locations import Location, Locations
from bidcredit.tariff.rules import Rules


class Wanted(NamedTuple):
    """What a command was told. None leaves it to the database, or for a new one to the default."""

    tariff: str | PathLike[str] | None = None
    locations: str | PathLike[str] | None = None
    clock: Clock | None = None

    def first_settings(self) -> dict[str, str]:
        rules = load_rules(self.tariff or DEFAULT, self.locations)
        settings = {"identity": uuid4().hex, "tariff": rules.name, "clock": self.clock or Clock.WALL}
        if self.tariff and rules.name not in EDITIONS:
            settings["tariff_file"] = msgspec.json.encode(read_toml(Path(self.tariff))).decode()
        return settings | {"locations": encode_locations(rules.locations)}


class Remembered(NamedTuple):
    identity: str
    rules: Rules
    clock: Clock


def read_settings(connection: Connection) -> dict[str, str]:
    return dict(connection.execute("SELECT name, value FROM settings"))


def remembered(path: Path, settings: dict[str, str], wanted: Wanted) -> Remembered:
    """Other rules or another clock are refused. More locations are taken with those that it has."""
    given = load_locations(Path(wanted.locations) if wanted.locations else None)
    stored = msgspec.json.decode(settings["locations"], type=list[Location])
    locations, name = Locations([*stored, *added_locations(given)]), settings["tariff"]
    if "tariff_file" in settings:
        edition = rules_extending(msgspec.json.decode(settings["tariff_file"]), str(path), locations).edition
    else:
        edition = rules_named(name, None).edition
    anew = "To change it, `bidcredit export` the events and feed them to a new database."
    if wanted.tariff and (other := _name_of(wanted.tariff, locations)) != name:
        raise BidcreditError(f"{path}: its rules are {name}, not {other}. Leave out --tariff. {anew}")
    if wanted.clock not in (None, settings["clock"]):
        raise BidcreditError(
            f"{path}: its clock is {settings['clock']}, not {wanted.clock}. Leave out --clock. {anew}"
        )
    return Remembered(settings["identity"], Rules(name, edition, locations), Clock(settings["clock"]))


def _name_of(tariff: str | PathLike[str], locations: Locations) -> str:
    if str(tariff) in EDITIONS or not Path(tariff).exists():
        return load_rules(tariff).name
    return rules_extending(read_toml(Path(tariff)), str(tariff), locations).name


def encode_locations(locations: Locations) -> str:
    return msgspec.json.encode(added_locations(locations)).decode()
