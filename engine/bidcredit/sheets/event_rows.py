"""A table of events other than bids, read by the shape of their model."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from bidcredit.events.catalog import MODELS
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.events.refusal import Code, quote
from bidcredit.files.cells import Note
from bidcredit.files.header import plain
from bidcredit.files.numbers import BadCell, read_number
from bidcredit.files.times import read_month_name, read_stamp
from bidcredit.sheets import timetable
from bidcredit.sheets.columns import HOURS, WORDS
from bidcredit.sheets.event_columns import (
    Across,
    Cell,
    Entries,
    Fields,
    Items,
    Shape,
    cells_of,
    may_be_null,
    required_cells,
    shape_of,
)
from bidcredit.sheets.event_types import columns_for, missing_from
from bidcredit.sheets.given import Given
from bidcredit.sheets.hour_column import HourColumn
from bidcredit.sheets.names import known_name, meanings_of_word
from bidcredit.sheets.outcomes import RowEvent, RowRefusal
from bidcredit.sheets.position import EVENT_TIME, SheetDefaults
from bidcredit.sheets.sheet import BadRow, Row, Sheet, blaming, name_in, whole_number
from bidcredit.sheets.table import Table, Unreadable
from bidcredit.sheets.unused import account_for_the_rest, check_units
from bidcredit.tariff.calendar import Instant, in_new_york, instant
from bidcredit.tariff.locations import Locations

_USUAL: dict[str, Callable[[Instant], Instant]] = {
    "dam_posted": timetable.posted,
    "ham_closed": lambda hour: timetable.closes("ham", hour),
    "rt_completed": timetable.completed,
    "settled": timetable.settled,
}
_NO_EXPIRY = re.compile("evergreen|none|never|na|no|noexpiry|open|openended|indefinite|perpetual|ongoing|")
_GROUPED = re.compile(r"[-($ ]*\d{1,3},\d{3}\)?")
_YES_OR_NO = {"yes": "y|yes|true|1", "no": "n|no|false|0"}


class EventTable:
    """Rows that differ only in a map's entries or a list's items are one event."""

    def __init__(
        self,
        table: Table,
        name: str,
        given: Given,
        locations: Locations,
        note: Note,
        type_at: int | None = None,
    ) -> None:
        self._name, self._locations, self._shape = name, locations, shape_of(name)
        forms = {cell.heading: cell.form for cell in cells_of(self._shape)}
        numbers = [each for each, form in forms.items() if form == "number"]
        dates = [each for each, form in forms.items() if form in ("day", "time", "month")]
        self.sheet = sheet = Sheet(table, name, note, numbers, list(dict.fromkeys((*dates, "date", *HOURS))))
        columns = {at: each for at, each in columns_for(name, table).items() if at != type_at}
        sheet.meanings = columns | ({} if type_at is None else {type_at: "type"})
        sheet.labels = {column: table.label(at) for at, column in columns.items()}
        for column, count in Counter(columns.values()).items():
            if count > 1:
                both = " and ".join([quote(table.label(at)) for at in columns if columns[at] == column][:2])
                raise Unreadable(table.line, f"two columns are {column}, {both}. Keep one.")
        if missing := missing_from(name, table, columns):
            raise Unreadable(
                table.line, f"it was taken for {name}, but {table.lacks(missing, sheet.meanings)}"
            )
        check_units(sheet)
        self._required = {cell.heading for cell in required_cells(name)} - {"at"}
        needed = [at for at, each in columns.items() if each in self._required]
        data = table.data(columns, needed or list(columns), note)
        values = given.values(sheet, (), forms)
        if "customer" in forms:
            place = next((at for at, each in columns.items() if each == "customer"), None)
            values |= given.customer(sheet, {each.at(place) for each in data})
        for each in data:
            cells = {column: text for at, column in columns.items() if (text := each.at(at))}
            if cells or each.fault:
                sheet.rows.append(
                    Row(sheet, each.line, dict.fromkeys(sheet.labels, "") | values | cells, each.fault)
                )
        self._hours = HourColumn(sheet) if issubclass(MODELS[name], PositionEvent) else None
        account_for_the_rest(sheet, data)

    def events(self, defaults: SheetDefaults) -> Iterator[RowEvent | RowRefusal]:
        parts = self._shape.parts
        many = {each: part for each, part in parts.items() if isinstance(part, Entries | Items)}
        is_grouped = many and not getattr(MODELS[self._name], "series", None)
        groups: dict[str | Row, list[Row]] = defaultdict(list)
        heads: dict[str | Row, dict[str, Any]] = {}
        for row in self.sheet.rows:
            fields, bad = self._single_fields(row)
            if bad:
                yield RowRefusal(bad, self._name, fields=fields)
            else:
                key = repr(fields) if is_grouped else row
                groups[key].append(row)
                heads[key] = fields
        for key, rows in groups.items():
            fields = heads[key]
            try:
                for each, part in many.items():
                    if (value := self._value(part, rows)) or not self._required.isdisjoint(_headings(part)):
                        fields[each] = value or rows[0].require(_headings(part)[0])
                yield self._dated(fields, rows, defaults)
            except BadRow as bad:
                more = f" The event's other {len(rows) - 1:,} rows were left out too." * (len(rows) > 1)
                yield RowRefusal(bad, self._name, more=more, fields=fields)

    def _single_fields(self, row: Row) -> tuple[dict[str, Any], BadRow | None]:
        """Those that can be read, and why the first that cannot."""
        if row.fault:
            return {}, BadRow(row, None, row.fault)
        fields, problems = dict[str, Any](), []
        for field, part in self._shape.parts.items():
            try:
                if field == "hour" and self._hours:
                    fields[field] = self._hour(row, self._hours)
                elif isinstance(part, Entries | Items) or (field == "expires" and _never_ends(row)):
                    continue
                elif any(map(row.cells.get, _headings(part))):
                    fields[field] = self._value(part, [row])
                elif _headings(part)[0] in self._required:
                    fields[field] = (
                        None if may_be_null(self._name, field) else row.require(_headings(part)[0])
                    )
            except BadRow as bad:
                problems.append(bad)
        return fields, next(iter(problems), None)

    def _hour(self, row: Row, column: HourColumn) -> str:
        hour, *others = column.hours(row)
        if others:
            raise BadRow(row, column.column, "It names several hours. Give each hour its own row.")
        return in_new_york(hour).isoformat()

    def _dated(self, fields: dict[str, Any], rows: list[Row], defaults: SheetDefaults) -> RowEvent:
        """A made-up time could move the customer's clock, or let an older version outrank this one."""
        if "at" not in fields and defaults.dated:
            if self._name in _USUAL:
                usual = _USUAL[self._name](instant(datetime.fromisoformat(fields["hour"])))
                at = min(usual, defaults.now) if defaults.live else usual
                defaults.counts[EVENT_TIME] += 1
            elif defaults.dates_rows:
                at = defaults.now
            else:
                problem = "The row does not say when it became true. Give a date in a column called at."
                raise BadRow(rows[0], "at", problem, Code.MISSING_FIELD)
            fields = fields | {"at": in_new_york(at).isoformat()}
        at = instant(datetime.fromisoformat(fields["at"])) if "at" in fields else defaults.now
        return RowEvent(at, rows[0], {"type": self._name, **fields}, rows)

    def _value(self, shape: Shape, rows: list[Row]) -> Any:
        """The rows of a map or a list are those that have any of its cells."""
        filled = [row for row in rows if any(map(row.cells.get, _headings(shape)))]
        match shape:
            case Entries(key, value):
                groups = defaultdict(list)
                for row in filled:
                    groups[self._cell(key, row)].append(row)
                return {name: self._value(value, own) for name, own in groups.items()}
            case Items(item):
                return [self._value(item, [row]) for row in filled]
        if len(rows) > 1:
            problem = f"Line {rows[0].line} gives the same entry. Keep one."
            raise BadRow(rows[1], _headings(shape)[0], problem, Code.CONFLICT)
        match shape:
            case Cell():
                return self._cell(shape, rows[0])
            case Across(items):
                return [self._value(item, rows) for item in items]
            case Fields(parts):
                given = {
                    name: part for name, part in parts.items() if any(map(rows[0].cells.get, _headings(part)))
                }
                return {name: self._value(part, rows) for name, part in given.items()}

    def _cell(self, cell: Cell, row: Row) -> Any:
        text, sheet = row.require(cell.heading), self.sheet
        with blaming(row, cell.heading):
            match cell.form:
                case "number":
                    # Dollars have no third place, so the comma in 500,000 is no decimal mark.
                    is_grouped = cell.heading.endswith("amount") and _GROUPED.fullmatch(text)
                    mark = sheet.mark(cell.heading) or ("." if is_grouped else None)
                    return f"{read_number(text, mark):f}"
                case "whole number":
                    return whole_number(text)
                case "time":
                    return in_new_york(row.time(cell.heading)).isoformat()
                case "month":
                    return read_month_name(text, sheet.day_first)
                case "day":
                    if (stamp := read_stamp(text, sheet.day_first)).clock:
                        raise BadCell("has a time in it. Give the date alone")
                    return stamp.day.isoformat()
                case "location":
                    return known_name(name_in(sheet.table.mapping.word(text)), self._locations)
                case "yes or no":
                    return _chosen(sheet.table.mapping.word(text), tuple(_YES_OR_NO), _YES_OR_NO) == "yes"
                case "choice":
                    return _chosen(sheet.table.mapping.word(text), cell.choices, WORDS["market"])
            return name_in(text)


def _never_ends(row: Row) -> bool:
    return bool(_NO_EXPIRY.fullmatch(plain(row.cells.get("expires", ""))))


def _headings(shape: Shape) -> list[str]:
    return [cell.heading for cell in cells_of(shape)]


def _chosen(text: str, choices: tuple[Any, ...], patterns: dict[str, str]) -> Any:
    for choice in choices:
        is_spelt = text == str(choice) if str(choice)[0].isdigit() else plain(text) == plain(choice)
        if (
            is_spelt
            or choice in meanings_of_word(text)
            or re.fullmatch(patterns.get(choice, "(?!)"), plain(text))
        ):
            return choice
    raise BadCell(f"is not known. Write one of {', '.join(map(str, choices))}")
