"""A column of totals, as a check on the rest of each row."""

from contextlib import suppress
from decimal import Decimal

from bidcredit.events.refusal import quote
from bidcredit.files.numbers import BadCell, read_number
from bidcredit.sheets.hour_column import HourColumn
from bidcredit.sheets.sheet import BadRow, Sheet
from bidcredit.sheets.table import Cells
from bidcredit.sheets.unused import is_nothing

_NONE = Decimal(0), Decimal(0)


def check_totals(hours: HourColumn, data: list[Cells]) -> None:
    """It is accounted for if each cell is its row's sum, for one hour or for all."""
    sheet = hours.sheet
    if not (places := sheet.table.layout.totals):
        return
    sums: dict[int, tuple[Decimal, Decimal] | None] = {}
    for row in sheet.rows:
        so_far, sums[row.line] = sums.get(row.line, _NONE), None
        with suppress(BadRow):
            if so_far and not row.fault:
                mwh = row.required("mwh")
                sums[row.line] = so_far[0] + mwh, so_far[1] + mwh * len(hours.hours(row))
    whole = [cells for cells in data if not cells.fault]
    for at in places:
        sheet.meanings[at] = "a total, as a check"
        for cells in whole:
            own = sums.get(cells.line, _NONE)
            if own and not is_nothing(text := cells.at(at)) and not _is_among(text, own, sheet):
                problem = (
                    f"{quote(text)} is not the {own[1].normalize():,f} MWh in this row's "
                    "other columns. Mend the row, or say in a --mapping file to ignore this column."
                )
                sheet.unread.append((cells.line, problem, sheet.table.label(at)))
                break


def _is_among(text: str, sums: tuple[Decimal, Decimal], sheet: Sheet) -> bool:
    """To the places that it shows."""
    with suppress(BadCell):
        total = read_number(text, sheet.mark("mwh") or ".")
        step = max(Decimal(1).scaleb(min(int(total.as_tuple().exponent), 0)) / 2, Decimal("0.02"))
        return any(abs(total - each) <= step for each in sums)
    return False
