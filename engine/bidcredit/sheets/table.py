"""A header with the rows under it."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note, Numbered, code_page_doubt, with_faults, without_remarks
from bidcredit.sheets.grids import Grid
from bidcredit.sheets.kinds import kinds_named
from bidcredit.sheets.layout import Layout, layout_of
from bidcredit.sheets.mapping import TabMapping
from bidcredit.sheets.names import find_location
from bidcredit.tariff.locations import BUILT_IN

A_BID_IN_WORDS = re.compile(r"(?i)\d ?MWh?\b.{0,60}(@|\bat\b|\$) ?\$?-?\d|^[^,]*\d?(,[^, ][^,]*){4}")


class Unreadable(Exception):
    """A whole table cannot be read. The message gives the cause and the fix."""

    def __init__(self, line: int, message: str, column: str | None = None) -> None:
        self.line, self.message, self.column = line, message, column


@dataclass
class Table:
    grid: Grid
    mapping: TabMapping
    line: int
    headings: list[str]
    titles: list[Numbered] = field(default_factory=list)
    rows: list[Numbered] = field(default_factory=list)
    top_titles: list[Numbered] = field(default_factory=list)
    """Those of the tab's first table, if this is a later one."""
    inherited: list[Numbered] = field(default_factory=list)
    """The titles of the table before it that still hold."""

    @cached_property
    def names(self) -> list[str]:
        """The headings as the mapping has them."""
        return [self.mapping.heading(self.label(at)) for at in range(len(self.headings))]

    def sayings(self) -> list[Numbered]:
        """Its titles, and its tab's footnotes."""
        return [*self.top_titles, *self.titles, *self.grid.remarks]

    def label(self, at: int) -> str:
        return (
            self.headings[at] if at < len(self.headings) and self.headings[at] else f"column {_letters(at)}"
        )

    @cached_property
    def layout(self) -> Layout:
        """As a table of bids."""
        return layout_of(self.names)

    @cached_property
    def units(self) -> list[str]:
        """The cells of a row of units under the header, if there is one."""
        return self.grid.units_in(*self.rows[0]) if self.rows else []

    def data(self, used: Collection[int], needed: Iterable[int], note: Note) -> list["Cells"]:
        """The rows but for units, totals and remarks. One with all of the `needed` cells is always data."""
        rows = self.rows
        if self.units:
            note(f"{self.grid.name} line {rows[0][0]}: it was taken for a row of units, and left out.")
            rows = rows[1:]
        in_words = {line for line, cells in rows if not any(cells[1:]) and _may_be_a_bid(cells[0][:200])}
        # Only its own cells show that a row is of totals, but merged ones can make it whole.
        needed, grid = list(needed), self.grid
        others = [
            (
                line,
                grid.own_cells(line, cells) if grid.copies and not all(cells[at] for at in needed) else cells,
            )
            for line, cells in rows
            if line not in in_words
        ]
        kept = in_words | {line for line, _ in without_remarks(others, self.grid.name, needed, note)}
        rows, found = [row for row in rows if row[0] in kept], []
        for line, cells, fault in with_faults(rows, self.headings, self.grid.separator):
            if self.grid.is_guessed:
                # A guess that spells a known location, such as Québec, was right.
                unknown = (at for at in used if not find_location(cells[at], BUILT_IN))
                fault = fault or code_page_doubt((self.label(at), cells[at]) for at in unknown)
            found.append(Cells(line, cells, fault and f"{fault[0].upper()}{fault[1:]}."))
        return found

    def lacks(self, missing: list[str], meanings: Mapping[int, str]) -> str:
        return (
            f"no column gives the {', '.join(missing)}. {self.what_was_taken(meanings)} "
            "Change the headings, or say in a --mapping file which is which."
        )

    def what_was_taken(self, meanings: Mapping[int, str]) -> str:
        """For a refusal."""
        taken = [f"{quote(self.label(at))} for {meaning}" for at, meaning in sorted(meanings.items())]
        others = [quote(each) for at, each in enumerate(self.headings) if each and at not in meanings]
        return (f"It took {listed(taken)}." if taken else "It knows none of the headings.") + (
            f" It did not use {listed(others)}." if others else ""
        )


@dataclass(slots=True)
class Cells:
    line: int
    cells: list[str]
    fault: str | None
    """Why they cannot be relied on, and what to do."""

    def at(self, place: int | None) -> str:
        return self.cells[place] if place is not None and place < len(self.cells) else ""


def _may_be_a_bid(text: str) -> bool:
    """A row whose cells have run together has a kind, and numbers for its hour, MW and price."""
    numbers = re.findall(r"(?<![^ ;|\t])\$?-?\d[\d.,]*(?![^ ;|\t])", text)
    is_like_one = A_BID_IN_WORDS.search(text) or (len(numbers) >= 3 and kinds_named(text))
    return bool(is_like_one) and not text.startswith("# ")


def listed(items: list[str], most: int = 12) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def _letters(at: int) -> str:
    return (_letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)
