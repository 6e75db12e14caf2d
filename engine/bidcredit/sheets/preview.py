"""How a file was understood, and how much of it came out as events."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

from msgspec import Struct

from bidcredit.events.messages import RejectedEvent
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import without_refused
from bidcredit.sheets.columns import BIDS
from bidcredit.sheets.outcomes import RowEvent, RowRefusal
from bidcredit.sheets.sheet import BadRow, Row, Sheet
from bidcredit.sheets.sheet_file import SheetFile
from bidcredit.tariff.rules import Rules


class Column(Struct):
    heading: str
    read_as: str | None


class TablePreview(Struct):
    name: str
    header_line: int
    holds: str | None
    """`bids` or a type of event. None if it was not read."""
    columns: list[Column]
    given: dict[str, str]
    rows_in: int
    rows_out: int
    """Those that were counted whole."""
    mwh_in: Decimal | None = None
    """Of the quantities that are numbers, in each hour of their rows. Only for bids."""
    mwh_out: Decimal | None = None
    events: int = 0


class FilePreview(Struct):
    tables: list[TablePreview]
    ignored: list[str]
    rejected: list[RejectedEvent]


def preview_of(file: SheetFile, outcomes: Iterable[RowEvent | RowRefusal], rules: Rules) -> FilePreview:
    rejected: list[RejectedEvent] = []
    times_counted: dict[Row, int] = defaultdict(int)
    events: dict[Sheet, int] = defaultdict(int)
    spoilt: set[Row] = set()
    for each in outcomes:
        for source, raw in without_refused([each.line()], rejected.append):
            try:
                parse_event(raw, rules)
            except Refusal as refusal:
                rejected.append(RejectedEvent.of(refusal, source, raw))
                spoilt.add(each.row if isinstance(each, RowEvent) else each.bad.row)
            else:
                assert isinstance(each, RowEvent)
                events[each.row.sheet] += 1
                times_counted[each.row] += 0
                for row in each.blocks:
                    times_counted[row] += 1
        if isinstance(each, RowRefusal):
            spoilt.add(each.bad.row)
    list(without_refused(file.unread_lines(), rejected.append))
    tables = [_of_sheet(sheet, times_counted, spoilt, events[sheet]) for sheet in file.sheets]
    for _, table in file.unread:
        columns = [Column(heading, None) for heading in table.headings if heading]
        tables.append(TablePreview(table.grid.name, table.line, None, columns, {}, len(table.rows), 0))
    return FilePreview(tables, file.ignored, rejected)


def _of_sheet(sheet: Sheet, times_counted: dict[Row, int], spoilt: set[Row], events: int) -> TablePreview:
    table, lines = sheet.table, {row.line for row in sheet.rows}
    short = {row.line for row in sheet.rows if row in spoilt or not _is_whole(row, times_counted)}
    places = [at for at, heading in enumerate(table.headings) if heading or at in sheet.meanings]
    columns = [Column(table.label(at), sheet.meanings.get(at)) for at in places]
    found = TablePreview(
        sheet.name,
        table.line,
        sheet.holds,
        columns,
        sheet.given,
        len(lines),
        len(lines - short),
        events=events,
    )
    if sheet.holds == BIDS:
        sizes = {row: _size(row) for row in sheet.rows}
        found.mwh_in = _tidy(size * row.hour_count for row, size in sizes.items())
        found.mwh_out = _tidy(size * times_counted.get(row, 0) for row, size in sizes.items())
    return found


def _is_whole(row: Row, times_counted: dict[Row, int]) -> bool:
    """A row of results alone is no block."""
    if row.sheet.holds == BIDS and not row.cells.get("mwh"):
        return row in times_counted
    return times_counted.get(row, 0) == row.hour_count


def _size(row: Row) -> Decimal:
    with suppress(BadRow):
        return row.value("mwh") or Decimal(0)
    with suppress(ValueError):
        return abs(row.number("mwh"))
    return Decimal(0)


def _tidy(sizes: Iterable[Decimal]) -> Decimal:
    return Decimal(f"{sum(sizes, Decimal(0)).normalize():f}")
