"""Which of a bid table's columns holds what: blocks down or across, and hours down or across."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from bidcredit.events.refusal import quote
from bidcredit.files.header import plain
from bidcredit.sheets.columns import HOURS, Meaning, bare_hour, meaning_of

RANGES = {column: (f"first_{column}", f"last_{column}") for column in HOURS}

_MOST_ALIKE = 4
_TOTAL = re.compile(
    r"(row|day|daily|grand)?(total|tot|sum)(bid)?(mwh?|qty|quantity|volume)?|(daily|day)mwh|mwh?total"
)
_ENERGY = re.compile(r"(bid|energy|volume)?mwh")
_POWER = re.compile(r"(?i)mw(?!h(?![ro]))")
_WHOLE_DAYS = ((range(1, 26), "HE"), (range(1, 25), "HE"), (range(24), "HB"))


class Block(NamedTuple):
    mwh: int
    price: int | None
    hour: str = ""
    """Its column's, where the hours run across."""
    kind: str = ""
    location: str = ""


@dataclass
class Layout:
    places: dict[str, int] = field(default_factory=dict)
    kinds: list[int] = field(default_factory=list)
    locations: list[int] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)
    problem: str | None = None

    @property
    def is_across(self) -> bool:
        return any(block.hour for block in self.blocks)

    @property
    def has_hours(self) -> bool:
        return self.is_across or any(column.endswith(HOURS) for column in self.places)

    @property
    def has_kinds(self) -> bool:
        return bool(self.kinds) or all(block.kind for block in self.blocks)

    @property
    def has_locations(self) -> bool:
        return bool(self.locations) or all(block.location for block in self.blocks)

    def meanings(self) -> dict[int, str]:
        """Of each column that is used."""
        meanings = {at: column for column, at in self.places.items()}
        meanings |= dict.fromkeys(self.kinds, "kind") | dict.fromkeys(self.locations, "location")
        for number, block in enumerate(self.blocks, start=1):
            which = f" in {block.hour}" if block.hour else f" of block {number}" * (len(self.blocks) > 1)
            which += "".join(f", {each}" for each in (block.kind, block.location) if each)
            meanings[block.mwh] = f"mwh{which}"
            if block.price is not None:
                meanings[block.price] = "price" if block.price in meanings else f"price{which}"
        return meanings

    def hours_counted(self) -> int:
        """How many columns there are for hours, if they count up from the day's first."""
        hours, count = [block.hour for block in self.blocks], len(self.blocks)
        runs = (
            [f"{prefix}{each + first}" for each in range(count)] for prefix, first in (("HE", 1), ("HB", 0))
        )
        return count if hours in runs else 0


def layout_of(names: list[str]) -> Layout:
    found: dict[Meaning, list[int]] = defaultdict(list)
    meanings = list(map(meaning_of, _with_hours_labelled(names)))
    totals = _totals(names, meanings)
    for at, meaning in enumerate(meanings):
        if meaning and at not in totals:
            found[meaning].append(at)
    best: dict[Meaning, list[int]] = {}
    for meaning in sorted(found, key=lambda each: each.rank):
        best.setdefault(meaning._replace(rank=0), found[meaning])
    layout = Layout(
        kinds=best.pop(Meaning("kind"), []) + best.pop(Meaning("side"), []),
        locations=best.pop(Meaning("location"), []),
        totals=totals,
    )
    parts = {each: best.pop(each) for each in list(best) if each.column in ("mwh", "price")}
    if any(Meaning(each) in best for each in ("hour_beginning", "hour_ending")) or any(
        all(Meaning(end) in best for end in ends) for column, ends in RANGES.items() if column != "hour"
    ):
        # Beside those, it may be a count of hours.
        for column in ("hour", *RANGES["hour"]):
            best.pop(Meaning(column), None)
    for column, places in (("kind", layout.kinds), ("location", layout.locations)):
        if len(places) > _MOST_ALIKE:
            layout.problem = _twice(column, places, names)
    for meaning, places in best.items():
        layout.places[meaning.column] = places[0]
        if places[1:]:
            layout.problem = _twice(meaning.column, places, names)
    words = list(map(plain, names))
    if words.count("from") == words.count("to") == 1 and not (layout.locations or "poi" in layout.places):
        layout.places |= {"poi": words.index("from"), "pow": words.index("to")}
    for ends in RANGES.values():
        if not all(end in layout.places for end in ends) or any(each in layout.places for each in HOURS):
            layout.places = {column: at for column, at in layout.places.items() if column not in ends}
    if any(each.hour for each in parts) and not layout.has_hours:
        _pair_hours(layout, parts, names)
    else:
        groups: dict[tuple[str, str], dict[Meaning, list[int]]] = defaultdict(dict)
        for each in parts:
            if not each.hour:
                groups[each.kind, each.location][each] = parts[each]
        for (kind, place), own in groups.items():
            layout.blocks += [
                each._replace(kind=kind, location=place) for each in _paired(layout, own, names)
            ]
        layout.blocks = [each for each in layout.blocks if each.price is not None] or layout.blocks
    return layout


def _totals(names: list[str], meanings: list[Meaning | None]) -> list[int]:
    """Beside MW, or a quantity for each hour, a column of MWh is the row's total."""
    has_power = any(
        each and each.column == "mwh" and (each.hour or _POWER.search(name))
        for name, each in zip(names, meanings, strict=True)
    )
    return [
        at
        for at, name in enumerate(names)
        if "$" not in name
        and (
            _TOTAL.fullmatch(plain(name))
            or (has_power and _ENERGY.fullmatch(plain(name)) and "/" not in name)
        )
    ]


def _with_hours_labelled(names: list[str]) -> list[str]:
    """Bare numbers are hours only as a whole day, whose 0 or 24 shows how they are counted."""
    numbers = {at: number for at, name in enumerate(names) if (number := bare_hour(name)) is not None}
    for day, prefix in _WHOLE_DAYS:
        if list(dict.fromkeys(numbers.values())) == list(day):
            return [f"{prefix}{numbers[at]}" if at in numbers else name for at, name in enumerate(names)]
    return names


def _paired(layout: Layout, parts: dict[Meaning, list[int]], names: list[str]) -> list[Block]:
    """A quantity or a price that is left without the other is an unused column."""
    sizes, prices = (
        {each.block: at for each, at in parts.items() if each.column == column} for column in ("mwh", "price")
    )
    for own, other in ((sizes, prices), (prices, sizes)):
        if 0 in own and 0 not in other and 1 in other and 1 not in own:
            own[1] = own.pop(0)
    blocks = []
    for number, places in sorted(sizes.items()):
        partners = prices.get(number, [])
        pairs = list(zip(places, partners, strict=False))
        are_repeats = len(places) == len(partners) and all(
            abs(size - price) == 1 and (names[size], names[price]) == (names[places[0]], names[partners[0]])
            for size, price in pairs
        )
        for column, each in (("mwh", places), ("price", partners)):
            if each[1:] and not are_repeats:
                layout.problem = _twice(column, each, names)
        blocks += [Block(*pair) for pair in pairs]
    return blocks or [Block(places[0], None) for places in sizes.values()]


def _pair_hours(layout: Layout, parts: dict[Meaning, list[int]], names: list[str]) -> None:
    shared = sorted(at for each in parts if each.column == "price" and not each.hour for at in parts[each])
    if shared[1:]:
        layout.problem = _twice("price", shared, names)
    for each in parts:
        if each.kind or each.location or (each.column == "mwh" and not each.hour):
            heading = quote(names[parts[each][0]])
            layout.problem = f"{heading} is beside columns for hours, so what those hold is in doubt."
    columns = sorted(
        (at, each.hour) for each in parts if each.hour and each.column == "mwh" for at in parts[each]
    )
    previous = ""
    for at, hour in columns:
        prices = parts.get(Meaning("price", hour=hour), [])
        is_second = at != parts[Meaning("mwh", hour=hour)][0]
        own = prices[1:2] if is_second else prices[:1]
        # The repeated hour of the autumn change follows the first 01:00, however it is headed.
        if (previous, hour) in (("HE2", "HE2"), ("HB1", "HB1"), ("HE2", "HE25")):
            hour = f"{previous}X"
        elif is_second:
            layout.problem = _twice(f"the mwh of {hour}", parts[Meaning("mwh", hour=hour)], names)
        layout.blocks.append(Block(at, next(iter(own + shared), None), hour))
        previous = hour
    if len({block.hour[:2] for block in layout.blocks}) > 1:
        layout.problem = "Some hours are headed HB and some HE. Use one or the other."


def _twice(column: str, places: list[int], names: list[str]) -> str:
    return f"two columns are {column}, {quote(names[places[0]])} and {quote(names[places[1]])}. Keep one."
