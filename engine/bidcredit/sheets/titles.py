"""What a tab's name and a table's titles say of its rows, where it has no column for that."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from bidcredit.events.refusal import quote
from bidcredit.files.cells import Numbered
from bidcredit.files.numbers import BadCell
from bidcredit.files.times import read_stamp
from bidcredit.sheets.columns import meaning_of
from bidcredit.sheets.kinds import kinds_meant, kinds_named
from bidcredit.sheets.names import find_location
from bidcredit.sheets.table import Table, Unreadable
from bidcredit.tariff.locations import BUILT_IN

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = re.compile(
    rf"(?i)(?<![\d/.])(\d{{4}}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/._]\d\d?[-/._]\d\d(?:\d\d)?|20\d{{6}}"
    rf"|\d\d?[- ]{_MONTH}[- ]\d\d(?:\d\d)?|{_MONTH}\.? \d\d?,? \d{{4}})(?!\d)"
)
_WITHOUT_YEAR = re.compile(rf"(?i)\d\d?[-._ ]\d\d?|{_MONTH}[-. ]*\d\d?|\d\d?[- ]?{_MONTH}|\b[01]\d[0-3]\d\b")
_OF_FLOW = re.compile(
    r"(?i)(\b(flows?|delivery|for)( (date|day))?|\b(market|operating) (date|day)|(^|\| )date)"
    r"[:=| ]*((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?$"
)
_NOT_OF_FLOW = re.compile(
    r"(?i)\b(traded?|bid date|as of|created|printed|prepared|generated|submitted|run)\b\D*$"
)
_A_RANGE = re.compile(r"(?i) ?(-|\u2013|to|thru|through|until|and|&) ?\d")
_MARKETS = {"ham": r"\bHAM\b|(?i:hour.ahead)", "dam": r"\bDAM?\b|(?i:day.ahead)"}
_REAL_TIME = r"\b(RTM?|HA)\b|(?i:\bham\b|real.time)"
NUMBERINGS = {"HE": r"\bHE\b|(?i:hours?.end)", "HB": r"\bHB\b|(?i:hours?.(begin|start))"}
_ASIDE = re.compile(r"(?i)^# |total|^page \d|^[-=*_ |]+$")
_LABELLED = ("customer", "kind", "location", "market")
_LONGEST_TITLE = 500


class Implied(NamedTuple):
    text: str
    origin: str


def implied_by(table: Table, column: str) -> Implied | None:
    """It refuses a table whose tab and titles contradict each other."""
    titles = table.inherited + table.titles
    if column == "date":
        return _day(table, titles)
    found = [Implied(said[column], f"line {row[0]}") for row in titles if column in (said := says(row))]
    if column == "kind":
        return _kind(table, titles, found)
    if column == "location":
        if find_location(table.grid.tab, BUILT_IN):
            found.append(Implied(table.grid.tab, "the tab's name"))
        return _agreed(
            table, column, found, {find_location(each.text, BUILT_IN) or each.text for each in found}
        )
    if column == "market" and not found:
        texts = {f"line {line}": text_of(cells) for line, cells in titles}
        texts["the tab's name"] = re.sub(_REAL_TIME, "HAM", table.grid.tab.replace("_", " "))
        found = [
            Implied(market, origin)
            for origin, text in texts.items()
            for market, words in _MARKETS.items()
            if re.search(words, text)
        ]
        # A title that named the market may have been set aside for what else it said.
        if not found and any(re.search(_MARKETS["ham"], text_of(cells)) for _, cells in table.top_titles):
            raise Unreadable(table.line, "no column gives the market, and it could be DAM or HAM. Add one.")
    return _agreed(table, column, found, {each.text.casefold() for each in found})


def numbering_in(table: Table) -> set[str]:
    """Which of HE and HB its titles mention, or the units under its headings."""
    texts = [text_of(cells) for _, cells in (*table.top_titles, *table.titles, (0, table.units))]
    return {name for name, words in NUMBERINGS.items() if any(re.search(words, text) for text in texts)}


def changes_what_follows(labels: list[Numbered], table: Table) -> bool:
    """Whether lines among a table's rows say what a column would, or may replace a title that did."""
    layout = table.layout
    given = {*layout.places, *(["kind"] * layout.has_kinds), *(["location"] * len(layout.locations))}
    labels = [row for row in labels if not _ASIDE.search(text_of(row[1]))]
    said = {column for row in (*labels, *table.inherited, *table.titles) for column in says(row)}
    texts = " ".join(text_of(cells) for _, cells in labels)
    said |= {"kind"} if kinds_named(texts) else set()
    said |= {"date"} if _WITHOUT_YEAR.search(texts.replace("/", "-")) else set()
    said |= {"market"} if _mentions_a_market(texts) else set()
    return bool(labels and said - given)


def still_holding(titles: list[Numbered], labels: list[Numbered]) -> list[Numbered]:
    """Those of a table that hold for the next. A label that is not understood may replace any of them."""
    labels = [row for row in labels if not _ASIDE.search(text_of(row[1]))]
    said = {column for row in labels for column in says(row)}
    has_market = "market" in said or any(_mentions_a_market(text_of(cells)) for _, cells in labels)
    are_understood = all(map(says, labels))

    def holds(row: Numbered) -> bool:
        own = says(row)
        if "market" in own or _mentions_a_market(text_of(row[1])):
            return not has_market and (are_understood or not own.keys() - {"market"}) and said.isdisjoint(own)
        return bool(own) and are_understood and said.isdisjoint(own)

    return list(filter(holds, titles))


def _mentions_a_market(text: str) -> bool:
    return any(re.search(words, text) for words in _MARKETS.values())


def text_of(cells: list[str]) -> str:
    return " | ".join(filter(None, cells))[:_LONGEST_TITLE]


def says(row: Numbered) -> dict[str, str]:
    """From `Customer: ACME`, in one cell or two, from a date, or from a kind on its own."""
    text = text_of(row[1])
    parts = [part.strip() for part in re.split(r"[:|]", text) if part.strip()]
    said = {
        meaning.column: value
        for label, value in pairwise(parts)
        if (meaning := meaning_of(label)) and meaning.column in _LABELLED and not meaning_of(value)
    }
    if len(parts) == 1 and len(kinds_named(text)) == 1 and kinds_meant(text):
        said["kind"] = parts[0]
    elif len(parts) == 1 and find_location(text, BUILT_IN):
        said["location"] = text
    if match := _DATE.search(text):
        said["date"] = match[1]
    return said


def _kind(table: Table, titles: list[Numbered], found: list[Implied]) -> Implied | None:
    named = kinds_named(table.grid.tab)
    if len(named) == 1:
        found = [*found, Implied(min(named), "the tab's name")]
    elif re.fullmatch(r"(?i)supply|load|buy|sell", table.grid.tab) and not found:
        return Implied(table.grid.tab, "the tab's name")
    if not found:
        return None
    kinds = {kind for each in found for kind in kinds_meant(each.text) or [each.text]}
    for line, cells in titles:
        mentioned = kinds_named(text_of(cells))
        # A title over sections may name the kinds of them all.
        if (others := mentioned - kinds) and not (mentioned > kinds and found[0].origin.startswith("line")):
            found.append(Implied(min(others), f"line {line}"))
    return _agreed(table, "kind", found, {kinds_meant(each.text) for each in found})


def _day(table: Table, titles: list[Numbered]) -> Implied | None:
    """A title's date counts only if it is said to be the day of flow, since it may be the day of trading."""
    tab, dates = (
        table.grid.tab,
        [each for row in titles for each in _dates(text_of(row[1]), f"line {row[0]}")],
    )
    found = [each for each, before in dates if _OF_FLOW.search(before)]
    if not found:
        found = [each for each, before in _dates(tab, "the tab's name") if not _NOT_OF_FLOW.search(before)]
        found = found or [each for each, before in dates if _is_named_by(tab, each, before)]
        traded = {_as_date(each.text) for each, before in dates if re.search(r"(?i)trade\D*$", before)}
        if not found or _as_date(found[0].text) in traded:
            return None
        found += [each for each, before in dates if not _NOT_OF_FLOW.search(before)]
    elif _DATE.search(tab):
        found += [each for each, _ in _dates(tab, "the tab's name")]
    elif part := _WITHOUT_YEAR.search(tab):
        day = _as_date(found[0].text)
        if isinstance(day, date) and day.day not in map(int, re.findall(r"\d\d?", part[0])):
            found.append(Implied(part[0], "the tab's name"))
    return _agreed(table, "date", found, {_as_date(each.text) for each in found})


def _is_named_by(tab: str, said: Implied, before: str) -> bool:
    """Whether a tab such as `Sun 11-3` is for the title's date, which gives the year."""
    day, numbers = _as_date(said.text), [int(each) for each in re.findall(r"\d+", tab)]
    if not isinstance(day, date) or _NOT_OF_FLOW.search(before) or _NOT_OF_FLOW.search(tab):
        return False
    return numbers == [day.month, day.day] or (numbers == [day.day] and f"{day:%b}".lower() in tab.lower())


def _dates(text: str, origin: str) -> Iterator[tuple[Implied, str]]:
    """Each with the text before it. A range of days is given whole, to be refused as no date."""
    for match in _DATE.finditer(text):
        # A tab's name cannot have a slash, so there a dot or a hyphen does not show the order.
        day = re.sub(r"(?<=\d)[-._](?=\d)", "/", match[1])
        if _A_RANGE.match(text, match.end()):
            day = text[match.start() :]
        yield Implied(day, origin), text[: match.start()]


def _as_date(text: str) -> date | str:
    for day_first in (False, True):
        with suppress(BadCell):
            return read_stamp(text, day_first).day
    return text


def _agreed(table: Table, column: str, found: list[Implied], distinct: Collection[object]) -> Implied | None:
    if len(distinct) > 1:
        said = " and ".join(f"{quote(each.text)} in {each.origin}" for each in found[:4])
        raise Unreadable(table.line, f"no column gives the {column}, and it could be {said}. Add a column.")
    return found[0] if found else None
