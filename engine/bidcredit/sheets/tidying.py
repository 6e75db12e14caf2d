"""A table's rows of bids, before any is read: what is cancelled, left empty, or in UTC."""

import re

from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note
from bidcredit.files.header import plain
from bidcredit.sheets.columns import HOURS, is_in_utc
from bidcredit.sheets.table import Cells, Table, Unreadable, listed

_STATUS = re.compile("(bid)?(status|state)")
_CANCELLED = re.compile("cancell?ed|cxl|withdrawn|void(ed)?|deleted")
_DATED = re.compile(r"(?i)\d[-/.](\d\d?|[a-z]{3})[-/.]\d")
_HAS_ZONE = re.compile(r"(?i):.*(z|utc|gmt|[-+]\d\d(:?\d\d)?)$")


def tidied(table: Table, data: list[Cells], note: Note) -> list[Cells]:
    _fill_down(table, data, note)
    _mark_utc(table, data)
    places = [at for at, name in enumerate(table.names) if _STATUS.fullmatch(plain(name))]
    cancelled = {
        row.line for row in data for at in places if not row.fault and _CANCELLED.fullmatch(plain(row.at(at)))
    }
    if cancelled:
        lines = listed(list(map(str, sorted(cancelled))))
        note(f"{table.grid.name}: rows whose status is cancelled were left out: line {lines}.")
    return [row for row in data if row.line not in cancelled]


def _fill_down(table: Table, data: list[Cells], note: Note) -> None:
    """Only on the mapping's word, since a cell that was emptied by mistake looks the same."""
    layout = table.layout
    keys = [at for column, at in layout.places.items() if column in ("customer", "date", "market")]
    for at in (*keys, *layout.kinds, *layout.locations):
        above, empty = "", 0
        for row in data:
            if row.fault or row.at(at):
                above = "" if row.fault else row.at(at)
            elif above:
                empty += 1
                if table.mapping.fill_down:
                    row.cells[at] = above
        if table.mapping.fill_down is None and "poi" not in layout.places and 2 * empty >= len(data) > 2:
            note(
                f"{table.grid.name}: {quote(table.label(at))} is mostly empty. If that means as above, "
                "put fill_down = true in a --mapping file."
            )


def _mark_utc(table: Table, data: list[Cells]) -> None:
    for column, at in table.layout.places.items():
        if column not in HOURS or not is_in_utc(table.names[at]):
            continue
        for row in data:
            if row.fault or not (text := row.at(at)):
                continue
            if not _DATED.search(text):
                problem = f"{quote(text)} is in UTC, so it needs its date. Write it like 2024-07-16 19:00."
                raise Unreadable(row.line, problem, table.label(at))
            if not _HAS_ZONE.search(text):
                row.cells[at] = f"{text}{'' if ':' in text else ' 00:00'} UTC"
