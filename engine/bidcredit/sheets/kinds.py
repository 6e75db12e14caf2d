"""A bid's kind and location, from the trade's words for them."""

import re
from functools import lru_cache
from typing import NamedTuple

from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.files.header import plain
from bidcredit.sheets.names import ends_of, find_location, is_new_york, known_name
from bidcredit.tariff.locations import Locations

Kinds = frozenset[str]

_SUPPLY, _LOAD = "virtual_supply", "virtual_load"
_EXTERNAL = frozenset(("import", "export", "wheel"))
ANY_KIND = _EXTERNAL | {_SUPPLY, _LOAD}

_NAMES = {
    "import": "imports?|imp",
    "export": "exports?|exp",
    "wheel": "wheels?(through|thru)?|wheeling",
    _SUPPLY: "virt(ual)?(supply|sell|gen|inc)|vs|incs?|increments?",
    _LOAD: "virt(ual)?(load|demand|buy|dec)|vl|decs?|decrements?",
}
_WORDS: dict[str, Kinds] = {
    **{f"({pattern})(bids?|offers?)?": frozenset([kind]) for kind, pattern in _NAMES.items()},
    "in|inbound|into(ny|nyiso)": frozenset(["import"]),
    "out|outbound|outof(ny|nyiso)": frozenset(["export"]),
    "virt(uals?)?": ANY_KIND - _EXTERNAL,
    "physical|phys|external": _EXTERNAL,
    # At an interface, a sale may be to New York or to its neighbour.
    "sell|sale|s|supply|offer": ANY_KIND - {_LOAD},
    "buy|purchase|b|load|demand|bid": ANY_KIND - {_SUPPLY},
    "energy|power": ANY_KIND,
}
_OTHER_WORDS = re.compile(
    r"\bvs\b|(?<=[A-Za-z]),? Inc\b\.?|(?i:(?<![-/.\d])\d\d?(th|st|nd|rd)?[-_ ]?dec(?![a-z])"
    r"|dec[-_. ']*(\d{1,4}(?![-/._]?\d)|\d\d?[-_.]\d{4}))"
)
_CHOICES = "import, export, wheel, virtual supply (INC), virtual load (DEC)"


class Route(NamedTuple):
    kind: str
    location: str
    poi: str
    pow: str


@lru_cache(maxsize=1 << 10)
def kinds_meant(word: str) -> Kinds | None:
    return next((kinds for pattern, kinds in _WORDS.items() if re.fullmatch(pattern, plain(word))), None)


def kinds_named(text: str) -> set[str]:
    """Those that a tab's name or a title mentions. `vs`, `Inc.` and `Dec 17` are other words."""
    words = re.findall(r"[A-Za-z]+", _OTHER_WORDS.sub(" ", text))
    phrases = {plain(each) for each in (*words, *map(str.__add__, words, words[1:]))}
    return {kind for kind, pattern in _NAMES.items() if any(re.fullmatch(pattern, each) for each in phrases)}


@lru_cache(maxsize=1 << 12)
def route_of(
    words: tuple[str, ...], places: tuple[str, ...], poi: str, pow: str, hint: Kinds, locations: Locations
) -> Route:
    """`words` and `places` are a row's cells for its kind and location. `hint` is what its tab allows."""
    paths = {each: ends for each in (*words, *places) if not locations.find(each) and (ends := ends_of(each))}
    if len(paths) == 1 and not (poi or pow):
        poi, pow = next(iter(paths.values()))
        words, places = (tuple(each for each in cells if each not in paths) for cells in (words, places))
    kinds = ANY_KIND
    if poi or pow:
        kinds, places, poi, pow = _between(poi, pow, places, words, locations)
    place = _one_place(places, words, locations)
    location = find_location(place, locations)
    unknown = [word for word in words if kinds_meant(word) is None]
    for word in words:
        kinds &= kinds_meant(word) or ANY_KIND
    if unknown and (len(kinds) != 1 or unknown[0] == words[0]):
        raise Refusal(
            Code.INVALID_VALUE, f"{quote(unknown[0])} is not known. Write one of {_CHOICES}.", "kind"
        )
    if len(kinds) > 1:
        kinds &= hint
    if len(kinds) > 1 and len(kinds - _EXTERNAL) == 1 and not (location and not location.zone):
        kinds -= _EXTERNAL
    if len(kinds) != 1:
        raise _no_one_kind(words, kinds, place)
    return Route(*kinds, *(known_name(each, locations) for each in (place, poi, pow)))


def _between(
    poi: str, pow: str, places: tuple[str, ...], words: tuple[str, ...], locations: Locations
) -> tuple[Kinds, tuple[str, ...], str, str]:
    """A path with one end in New York is an import or an export at its other end."""
    said = set(map(kinds_meant, words))

    def is_inside(end: str) -> bool:
        location = find_location(end, locations)
        return bool(location.zone) if location else is_new_york(end)

    if frozenset(["wheel"]) not in said:
        for kind, outer, inner in (("import", poi, pow), ("export", pow, poi)):
            if outer and not is_inside(outer) and (is_inside(inner) if inner else frozenset([kind]) in said):
                return frozenset([kind]), (*places, outer), "", ""
    if not (poi and pow) and (end := find_location(poi or pow, locations)) and end.zone and not places:
        # A virtual supply has only a source, and a virtual load only a sink.
        virtual = frozenset([_SUPPLY if poi else _LOAD])
        if virtual in said:
            return virtual, (poi or pow,), "", ""
    is_wheel = poi and pow and not (places or is_inside(poi) or is_inside(pow))
    return frozenset(["wheel"]) if is_wheel else ANY_KIND, places, poi, pow


def _one_place(places: tuple[str, ...], words: tuple[str, ...], locations: Locations) -> str:
    """Beside an import's or an export's proxy bus, a zone is only its end in New York."""
    known = {location: each for each in places if (location := find_location(each, locations))}
    if len(known) > 1 and any((kinds_meant(word) or ANY_KIND) <= _EXTERNAL for word in words):
        known = {location: each for location, each in known.items() if not location.zone} or known
    first, *others = list(known.values()) or places[:1] or [""]
    if others:
        problem = f"{quote(first)} and {quote(others[0])} are different locations. Keep one."
        raise Refusal(Code.CONFLICT, problem, "location")
    return first


def _no_one_kind(words: tuple[str, ...], kinds: Kinds, place: str) -> Refusal:
    if not words:
        return Refusal(Code.MISSING_FIELD, "It is empty. Fill it in.", "kind")
    said = " with ".join(map(quote, words)) + (f" at {quote(place)}" if place else "")
    if kinds:
        problem = f"{said} does not show which way the energy goes. Write one of {_CHOICES}."
        return Refusal(Code.INVALID_VALUE, problem, "kind")
    problem = f"{said} contradicts itself, its path or its tab's name. Write one of {_CHOICES}."
    return Refusal(Code.CONFLICT, problem, "kind")
