"""Reads the locations that an event names."""

from bidcredit.events.refusal import Code, Refusal, quote, suggest
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.tariff.locations import BUILT_IN, Location, Locations
from bidcredit.tariff.rules import Rules


def read_location(value: object, rules: Rules) -> Location:
    return _find(value, rules.locations, " A new proxy bus goes in a --locations file.")


def _find(value: object, locations: Locations, advice: str = "") -> Location:
    alias = str(value) if type(value) in (str, int) else ""
    location = locations.find(alias)
    if location is None:
        fix = suggest(alias.upper(), locations.aliases(), "Give a name, a PTID or a zone's letter.")
        raise Refusal(
            Code.UNKNOWN_LOCATION,
            f"{quote(value)} is not a known location. {fix}{advice}",
        )
    return location


def read_location_name(value: object, rules: Rules) -> str:
    return read_location(value, rules).name


def check_named_once(by_location: object, rules: Rules, noun: str) -> None:
    """Of two aliases for one place, the second would silently take the first one's value."""
    aliases: dict[str, str] = {}
    for alias in by_location if isinstance(by_location, dict) else ():
        first = aliases.setdefault(read_location(alias, rules).name, alias)
        if first != alias:
            raise Refusal(Code.INVALID_VALUE, f"{quote(first)} and {quote(alias)} are one {noun}. Keep one.")


def read_proxy_bus(value: object, rules: Rules) -> str:
    location = read_location(value, rules)
    if location.zone:
        raise Refusal(Code.INVALID_VALUE, f"{location.name} is a load zone. Give a proxy bus, such as PJM.")
    return location.name


def read_area(value: object) -> str:
    return _find(value, BUILT_IN).name


def read_load_zone(value: object) -> str:
    location = _find(value, BUILT_IN)
    if not location.zone:
        raise Refusal(Code.INVALID_VALUE, f"{location.name} is a proxy bus. Give a load zone, A to K.")
    return location.name


def read_point(value: object) -> str:
    """A TCC can join any two nodes. A zone or a built-in proxy bus is the same under each of its aliases."""
    text = str(value).strip().upper() if type(value) in (str, int) else ""
    if not 0 < len(text) <= MAX_ID_LENGTH:
        raise Refusal(Code.INVALID_VALUE, f"{quote(value)} is not a node. Give its PTID.")
    known = BUILT_IN.find(text)
    return known.name if known else text


def places_of(location: Location | None, poi: str | None, pow: str | None) -> tuple[str, ...]:
    """The location's name, or a wheel's POI and POW."""
    if location is not None:
        return (location.name,)
    assert poi is not None and pow is not None
    return poi, pow
