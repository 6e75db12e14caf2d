"""Tells which prices a table holds, from its header, its titles, its name and the user's options."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePath
from typing import NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.cells import table_text
from bidcredit.files.header import candidates_in, plain
from bidcredit.prices.formats import BY_HEADER, BY_MARKET, BY_NAME, OWN, Column, Format
from bidcredit.prices.hints import Given, Market
from bidcredit.prices.layout import Layout, find_layout
from bidcredit.prices.unpack import HEAD_BYTES, MAX_COLUMNS, TextTable, too_wide
from bidcredit.prices.words import PRICE_WORDS, market_in, words
from bidcredit.tariff.locations import BUILT_IN

DATASET_WORDS = "|".join(each.dataset.word for each in BY_NAME)
_HELP = "(see `bidcredit prices import --help`)"
_SAY_MARKET = f"Pick it with --day-ahead or --real-time {_HELP}"

_DAILY_NAME = re.compile(rf"(?ai)(?<![^/])\d{{8}}({DATASET_WORDS})(_zone|_gen)?\.csv\Z")
_NYISO_ROW = re.compile(r"\d[^|]*\d:\d\d[^|]*\|[^|]*[A-Za-z][^|]*\|\d{5,6}(\.0)?(\|[^|]*){3}\|*")
_OTHER_ISO = re.compile(r"\b(ercot|caiso|miso|spp|iso ?ne|ieso|aeso)\b|\bfor pjm\b")
_FORECAST = re.compile(r"forecast|predict")


class Contents(NamedTuple):
    formats: list[Format]
    """Empty if it cannot be read."""
    doubt: str | None = None
    """Of a table that looks like prices: what it does not say, and how to say it."""
    headings: tuple[str, ...] = ()
    """Those of a layout of its own."""
    has_header: bool = True
    given: Given = Given()
    """Its market is also set where only the title or the name gives it."""


_DAILY = {each.dataset.word: Contents([each]) for each in BY_NAME}


def by_daily_name(name: str, given: Given) -> Contents | None:
    """NYISO's own name saves reading the file. The options are for it only if they pick it out."""
    if not (match := _DAILY_NAME.search(name)):
        return None
    daily = _DAILY[match[1].lower()]
    if not given.market:
        return daily
    _agree(name, given, [daily.formats[0].dataset.market])
    return daily._replace(given=given)


def recognise(table: TextTable, file: str, given: Given, outright: bool) -> Contents:
    """The header decides, since users give exports any name."""
    if table.is_hidden:
        return Contents([], "the tab is hidden. Unhide it to have it read")
    base, lines = PurePath(file).name, list(_top_lines(table))
    named = _named(base.lower())
    for _, cells in lines:
        if found := [each for each in BY_HEADER if _fits(each, cells)]:
            _agree(table.name, given, [each.dataset.market for each in found])
            return Contents(found)
    for number, cells in lines:
        title = " ".join(" ".join(each) for above, each in lines if above < number)
        layout = find_layout(cells, BUILT_IN)
        headless = number == 1 and bool(_NYISO_ROW.fullmatch("|".join(cells)))
        like = [each for each in BY_NAME if (Column.LBMP in each.prices if headless else _fits(each, cells))]
        if like and (named or not (layout and layout.names_markets)):
            if len(named) == 1 and named[0] in like and table.name == file:
                _agree(table.name, given, [named[0].dataset.market])
                return Contents(named, has_header=not headless, given=given)
            if not (market := _market(table, base, title, given)):
                return Contents([], _no_market(given))
            found = [each for each in like if each.dataset in BY_MARKET[market]]
            return Contents(found, has_header=not headless, given=given)
        if layout:
            return _own_layout(table, base, title, layout, given, outright)._replace(headings=tuple(cells))
    return Contents(named if len(named) == 1 and table.name == file else [], given=given)


def _own_layout(
    table: TextTable, base: str, title: str, layout: Layout, given: Given, outright: bool
) -> Contents:
    around = words(f"{title} {table.tab} {base}")
    if other := _OTHER_ISO.search(around) if "nyiso" not in around and not given.market else None:
        return Contents([], f"it seems to be for another market than NYISO ({other[0]}). {_SAY_MARKET}")
    if not given.market:
        if layout.quantity:
            return Contents([], f"it has the column {quote(layout.quantity)}, as bids do. {_SAY_MARKET}")
        if _FORECAST.search(around):
            return Contents([], f"it seems to hold forecasts. {_SAY_MARKET}, if they are real prices")
        # Loads and bids are kept by zone and hour too.
        headings = words(" ".join(column.heading for column in layout.prices))
        if not (outright or PRICE_WORDS.search(f"{around} {headings}")):
            return Contents([], f"nothing says that its figures are prices. {_SAY_MARKET}")
    if not layout.names_markets:
        if any(column.market for column in layout.prices):
            bare = next(column.heading for column in layout.prices if not column.market)
            return Contents(
                [], f"only some of its prices have a market. Put DAM or RT in the heading {quote(bare)}"
            )
        if not (market := _market(table, base, title, given)):
            return Contents([], _no_market(given, layout))
        given = given._replace(market=market)
    elif "market" not in layout.keys:
        _agree(table.name, given, [column.market for column in layout.prices])
    if not (layout.names_locations or given.location):
        return Contents([], f"it does not say where its prices are for. Give --location {_HELP}")
    return Contents(list(OWN), given=given)


def _no_market(given: Given, layout: Layout | None = None) -> str:
    where = ", and give --location" if layout and not (layout.names_locations or given.location) else ""
    return f"it does not say which market its prices are from. {_SAY_MARKET}{where}"


def _market(table: TextTable, base: str, title: str, given: Given) -> Market | None:
    named = _named(base.lower())
    by_name = named[0].dataset.market if len(named) == 1 else market_in(base)
    said = market_in(title) or market_in(table.tab) or by_name
    _agree(table.name, given, [said or given.market])
    return said or given.market


def _agree(name: str, given: Given, held: list[Market | None]) -> None:
    if given.market and given.market not in held:
        raise BidcreditError(
            f"{name}: --{given.market} picks it, but its name or its header says {held[0]}. "
            "Narrow the option, or rename the file."
        )


def _named(base: str) -> list[Format]:
    return [each for each in BY_NAME if each.dataset.word in base]


def _fits(layout: Format, cells: list[str]) -> bool:
    patterns, headings = (*layout.keys.values(), next(iter(layout.prices.values()))), list(map(plain, cells))
    return all(any(re.fullmatch(pattern, heading) for heading in headings) for pattern in patterns)


def _top_lines(table: TextTable) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and cells, under each separator."""
    text = ""
    with suppress(BidcreditError):
        text = table_text(table.data[:HEAD_BYTES], table.name)[0]
    for number, _, cells in candidates_in(text):
        if len(cells) > MAX_COLUMNS:
            raise too_wide(table.name)
        yield number, cells
