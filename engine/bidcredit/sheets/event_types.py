"""Which type of event a table holds, other than bids, and which of its columns is each field."""

import re
from collections import defaultdict
from dataclasses import replace

from bidcredit.events.catalog import MODELS
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.files.header import plain
from bidcredit.sheets.columns import FOREIGN, HOURS, meaning_of
from bidcredit.sheets.event_columns import TYPES, cells_of, required_cells, shape_of
from bidcredit.sheets.names import meanings_of_heading, type_called
from bidcredit.sheets.table import Table, Unreadable, listed

LONGEST_TAB_NAME = 31

_BY_NAME = {plain(each): name for name in TYPES for each in (name, name[:LONGEST_TAB_NAME])}
_MOST_COLUMNS = 100
_OF_EXPIRY = re.compile("(expires|expiry|expiration|exp|maturity|end|validuntil)(on|date)?")
_COMMON = ("customer", "at", "revision", "date", "time_zone", *HOURS)
_SAYS_LITTLE = {
    "amount",
    "day",
    "month",
    "price",
    "kind",
    "mw",
    "mwh",
    "market",
    "location",
    "final",
    "bid_id",
}


def type_named(text: str) -> str | None:
    """A tab's name has room for only the start of a long one."""
    return _BY_NAME.get(plain(text))


def split_by_type(table: Table) -> list[tuple[Table, str, int | None]]:
    """Where a column names each row's type: the rows of each, with the type and that column."""
    for at, heading in enumerate(table.names[:_MOST_COLUMNS]):
        if plain(heading) not in ("type", "event", "eventtype"):
            continue
        by_type = defaultdict(list)
        for line, cells in table.rows:
            by_type[type_named("".join(cells[at : at + 1]))].append((line, cells))
        if None not in by_type:
            return [(replace(table, rows=rows), str(name), at) for name, rows in by_type.items()]
        if len(by_type) > 1:
            problem = "it is not a type of event that this tab can hold. Write one like credit_posted."
            raise Unreadable(by_type[None][0][0], problem, table.label(at))
    return []


def type_of(table: Table, title: str, *, may_be_bids: bool) -> str | None:
    """From the mapping or the `title` of its tab or file, or else from headings that fit one type alone."""
    if name := table.mapping.values.get("type") or type_named(title):
        return str(name)
    columns = {name: columns_for(name, table) for name in TYPES}
    known = {name: set(each.values()) - set(_COMMON) for name, each in columns.items()}
    most = max(map(len, known.values()))
    nearest = [name for name in TYPES if len(known[name]) == most]
    name = type_called(title)
    if name and ((name in nearest and most) or not missing_from(name, table, columns[name])):
        return name
    fitting = [name for name in nearest if not missing_from(name, table, columns[name])]
    if len(fitting) == 1 and most > 1 and known[fitting[0]] - _SAYS_LITTLE:
        return fitting[0]
    if may_be_bids or name:
        return None if may_be_bids else name
    if fitting and most > 1:
        raise Unreadable(
            table.line,
            f"its columns could be those of {listed(fitting, 4)}, or of something else. "
            "Name the tab or file after the type of event, or add a column called type.",
        )
    return nearest[0] if len(nearest) == 1 and known[nearest[0]] - _SAYS_LITTLE and most > 2 else None


def columns_for(name: str, table: Table) -> dict[int, str]:
    """A field's own name outranks any other for it. A field may be found twice."""
    names = {at: each for at, each in enumerate(table.names[:_MOST_COLUMNS]) if not FOREIGN.search(each)}
    own = {plain(cell.heading): cell.heading for cell in cells_of(shape_of(name))}
    found = {at: own[plain(each)] for at, each in names.items() if plain(each) in own}
    left = set(own.values()) - set(found.values())
    is_of_a_position = issubclass(MODELS[name], PositionEvent)
    ids = [each for each in own.values() if each.endswith("_id")]
    for at, heading in names.items():
        column = meaning.column if (meaning := meaning_of(heading)) else None
        if at in found:
            continue
        if is_of_a_position and column in ("date", "time_zone", *HOURS):
            found[at] = column
            continue
        others = [*meanings_of_heading(heading), *([column] if column in ("customer", "bid_id") else [])]
        if len(ids) == 1 and re.fullmatch("id|ref|reference", plain(heading)):
            others = ids
        if _OF_EXPIRY.fullmatch(plain(heading)):
            others = ["expires", *others]
        if (field := next((each for each in others if each in own.values()), "")) in left:
            found[at] = field
    return found


def missing_from(name: str, table: Table, columns: dict[int, str]) -> list[str]:
    """But for the customer and the time, which may come from elsewhere."""
    has = {"customer", "at", *columns.values(), *table.mapping.values}
    if has & set(HOURS):
        has.add("hour")
    return [cell.heading for cell in required_cells(name) if cell.heading not in has]
