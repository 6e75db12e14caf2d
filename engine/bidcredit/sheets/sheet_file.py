"""Everything in one CSV file or workbook. What has rows is read, or is refused with the cause."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePath

from bidcredit.errors import BidcreditError
from bidcredit.events.catalog import MODELS
from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note
from bidcredit.files.header import NoHeader
from bidcredit.files.logs import STDIN_NAME, Line
from bidcredit.sheets.bid_rows import BidTable
from bidcredit.sheets.columns import RESULTS, meaning_of
from bidcredit.sheets.event_rows import EventTable
from bidcredit.sheets.event_types import split_by_type, type_named, type_of
from bidcredit.sheets.given import Given
from bidcredit.sheets.grids import MAX_COLUMNS, Grid, read_grids
from bidcredit.sheets.grouping import group_rows
from bidcredit.sheets.headers import MAX_TABLES, is_heading, is_of_bids, tables_in
from bidcredit.sheets.limits import Allowance
from bidcredit.sheets.mapping import LONGEST_NAME, SheetMapping, SheetOptions
from bidcredit.sheets.names import type_called
from bidcredit.sheets.outcomes import RowEvent, RowRefusal, Unread
from bidcredit.sheets.position import EVENT_TIME, Position, SheetDefaults
from bidcredit.sheets.price_rows import with_prices_beside
from bidcredit.sheets.sheet import BadRow, Row, Sheet, name_in
from bidcredit.sheets.table import Table, Unreadable
from bidcredit.sheets.titles import implied_by
from bidcredit.tariff.locations import Locations

ONE_COLUMN = (
    "no header was found: it has only one column. Give each value its own column, or put commas between "
    "them. `bidcredit template` writes a sheet to start from."
)

_NOT_NEW_BIDS = re.compile(
    r"(?i)award|cleared|result|settle|actual|summary|archive|backup|example|sample|yesterday|previous"
    r"|\b(old|copy|prior)\b|\(\d\)$"
)
_SUFFIXES = re.compile(r"(?i)(\.(csv|tsv|txt|xls[xmb]?|ods|gz))+$")


def name_of(path: str) -> str:
    """What its derived IDs begin with, unless an option says."""
    return "sheet" if path == STDIN_NAME else _SUFFIXES.sub("", PurePath(path).name)[:LONGEST_NAME]


class SheetFile:
    def __init__(
        self,
        data: bytes,
        name: str,
        options: SheetOptions,
        mapping: SheetMapping,
        locations: Locations,
        note: Note,
    ) -> None:
        self.name, self._options, self._locations, self._allowance = name, options, locations, Allowance()
        self._stem = name_of(name)
        self._say, self._said = note, set[str]()
        self._bids: list[BidTable] = []
        self._others: list[EventTable] = []
        self.unread: list[tuple[Unread, Table]] = []
        """The tables that were not read at all."""
        self.ignored: list[str] = []
        tables = self._tables(data, mapping)
        is_its_own = options.stands_alone and not any(map(_names_a_customer, tables))
        given = Given(_SUFFIXES.sub("", options.sheet_name or "") or self._stem, options.customer, is_its_own)
        for table in tables:
            try:
                self._read(table, given)
            except Unreadable as problem:
                self.unread.append(
                    (Unread(table.grid.name, problem.line, problem.message, problem.column), table)
                )
        # Each sheet has rows of its own by now, and a long file's would be in memory twice.
        for sheet in self.sheets:
            sheet.table.rows.clear()
            sheet.table.grid.rows.clear()

    @property
    def sheets(self) -> list[Sheet]:
        return [*(each.sheet for each in self._bids), *(each.sheet for each in self._others)]

    def note(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._say(text)

    def require_a_table(self) -> None:
        """A file of which nothing can be read gives no result."""
        if self.unread and not any(sheet.rows for sheet in self.sheets):
            worst = sorted(self.unread, key=lambda each: -sum(map(is_heading, each[1].names)))
            raise NoHeader(" ".join(each.in_words() for each, _ in worst[:3]))

    def outcomes(self, defaults: SheetDefaults) -> Iterator[RowEvent | RowRefusal]:
        """Rows that share a derived ID are one bid, whichever tabs they are on."""
        together = defaultdict(list)
        for each in self._bids:
            together[self.name if each.derives_ids else each.sheet.name, each.derives_ids].append(each.hours)
        for (name, _), tables in together.items():
            positions, problems = group_rows(tables, self._allowance)
            for key, rows in positions.items():
                self._note_twins(rows)
                yield from Position(key, rows, defaults).events()
            yield from problems
            self._note_filling(name, defaults)
        for table in self._others:
            yield from table.events(defaults)
            self._note_filling(table.sheet.name, defaults)

    def unread_lines(self) -> Iterator[Line]:
        """Each part is refused once for each customer whose it may be."""
        everyone = set().union(*map(_customers_of, self.sheets), filter(None, [self._options.customer]))
        parts = [(part, _customers_in(table) or everyone) for part, table in self.unread]
        for sheet in self.sheets:
            own = _customers_of(sheet) or everyone
            parts += [(Unread(sheet.name, *each), own) for each in sheet.unread]
        for part, customers in parts:
            self._allowance.spend(len(customers), part.name, part.at_line)
            yield from (part.line(each, len(customers) > 1) for each in sorted(customers) or [""])

    def _tables(self, data: bytes, mapping: SheetMapping) -> list[Table]:
        top = mapping.for_tab("")
        grids = read_grids(data, self.name, lambda text: is_heading(top.heading(text)), self.note)
        if not grids:
            raise NoHeader(
                f"{self.name}: no header was found, since it is empty. Check the path and the export."
            )
        tables: list[Table] = []
        for grid in grids:
            if (own := mapping.for_tab(grid.tab)).ignore:
                self.ignored.append(grid.name)
                self.note(f"{grid.name} was ignored, as the mapping says.")
            else:
                tables += tables_in(grid, own)
            if len(tables) > MAX_TABLES:
                raise BidcreditError(f"{grid.name}: the file has over {MAX_TABLES:,} tables. Split it up.")
        return tables

    def _read(self, table: Table, given: Given) -> None:
        grid = table.grid
        if grid.is_hidden and (table.rows or not is_of_bids(table)):
            problem = (
                f"the tab {quote(grid.tab)} is hidden, so it was not read. Unhide it, {_or_ignore(grid)}"
            )
            raise Unreadable(table.line, problem)
        if len(table.headings) == MAX_COLUMNS and any(any(cells[MAX_COLUMNS:]) for _, cells in table.rows):
            raise Unreadable(table.line, f"it has over {MAX_COLUMNS} columns. Remove some.")
        if is_of_bids(table):
            sheets = [self._read_bids(table, given)]
        else:
            own = [
                EventTable(part, name, given, self._locations, self.note, at)
                for part, name, at in split_by_type(table) or [(table, self._type_of(table), None)]
            ]
            self._others += own
            sheets = [each.sheet for each in own]
        for sheet in sheets:
            for column, value in sheet.given.items():
                self.note(f"{sheet.name}: its {column} is {value}.")
            if not sheet.table.rows and grid.name == self.name:
                self.note(f"Warning: {sheet.name} has no rows under its header.")

    def _read_bids(self, table: Table, given: Given) -> Sheet:
        """Under derived IDs, a tab of results or an old copy would be added to the bids that it repeats."""
        table = with_prices_beside(table)
        bids, grid = BidTable(table, given, self._locations, self._allowance, self.note), table.grid
        is_alike = bids.derives_ids and bids.sheet.rows and table.layout.places.keys().isdisjoint(RESULTS)
        if is_alike and grid.name != self.name and _NOT_NEW_BIDS.search(grid.tab):
            problem = (
                f"the name {quote(grid.tab)} suggests results or a copy, and not more bids. Rename the tab,"
            )
            raise Unreadable(table.line, f"{problem} {_or_ignore(grid)}")
        self._bids.append(bids)
        return bids.sheet

    def _type_of(self, table: Table) -> str:
        grid, layout = table.grid, table.layout
        is_lone = grid.name == self.name
        title = self._stem if is_lone and not (type_named(grid.tab) or type_called(grid.tab)) else grid.tab
        name = type_of(table, title, may_be_bids=layout.has_hours or bool(layout.blocks and layout.locations))
        # Bids whose quantities were not found must not be taken for their results alone.
        if name and not (layout.kinds and "hour" in MODELS[name].model_fields and not type_named(title)):
            return name
        advice = "" if is_lone else f" If it holds nothing to count, remove it, {_or_ignore(grid)}"
        raise Unreadable(table.line, _why_no_bids(table) + advice)

    def _note_twins(self, rows: list[Row]) -> None:
        seen: dict[tuple[str, ...], Row] = {}
        for row in rows if len(rows) > 1 else ():
            first = seen.setdefault(tuple(row.cells.values()), row)
            if (first.sheet.name, first.line) != (row.sheet.name, row.line):
                self.note(
                    f"{row.sheet.name} line {row.line} repeats {first.named_from(row)}. "
                    "It counts as another block."
                )

    def _note_filling(self, name: str, defaults: SheetDefaults) -> None:
        filled = ", ".join(
            f"{count:,} {what}{'s' * (count != 1)} from the "
            f"{'timetable' if what == EVENT_TIME else 'price files'}"
            for what, count in defaults.counts.items()
        )
        defaults.counts.clear()
        if filled:
            self._say(f"{name}: filled in {filled}.")


def _why_no_bids(table: Table) -> str:
    if not any(any(cells[1:]) for _, cells in table.grid.rows):
        return ONE_COLUMN
    layout, prices = table.layout, _columns_called("price", table)
    has = {"hour": layout.has_hours, "mwh": layout.blocks, "price": prices, "kind": layout.kinds}
    missing = [column for column, found in (has | {"location": layout.locations}).items() if not found]
    meanings = dict.fromkeys(prices, "price") | layout.meanings()
    return f"no header was found. If it holds bids, {table.lacks(missing, meanings)}"


def _or_ignore(grid: Grid) -> str:
    return f'or put ignore = true under [tabs."{grid.tab}"] in a --mapping file.'


def _columns_called(column: str, table: Table) -> list[int]:
    return [at for at, each in enumerate(map(meaning_of, table.names)) if each and each.column == column]


def _customers_in(table: Table) -> set[str]:
    places, names = _columns_called("customer", table)[:1], set()
    for text in {cells[at] for _, cells in table.rows for at in places if at < len(cells)} - {""}:
        with suppress(ValueError):
            names.add(name_in(text))
    return names


def _names_a_customer(table: Table) -> bool:
    try:
        return bool(
            _customers_in(table) or "customer" in table.mapping.values or implied_by(table, "customer")
        )
    except Unreadable:
        return True


def _customers_of(sheet: Sheet) -> set[str]:
    names = set()
    for row in {row.cells.get("customer"): row for row in sheet.rows if not row.fault}.values():
        with suppress(BadRow):
            names.add(row.required("customer"))
    return names
