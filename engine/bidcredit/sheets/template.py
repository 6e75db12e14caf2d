"""A starter sheet. Its rows are made up."""

import io
from typing import Any

from bidcredit.events.catalog import MODELS
from bidcredit.sheets.event_columns import TYPES, cells_of, required_cells, shape_of
from bidcredit.sheets.event_types import LONGEST_TAB_NAME

_FIRST = ("credit_posted", "payment_recorded", "settled", "tcc_awarded")
_EXAMPLES = {
    "day": "Like 2024-07-16.",
    "time": "Like 2024-07-16, or 2024-07-16 15:00.",
    "month": "Like 2024-07.",
}
_WIDTH, _ROWS_WITH_LISTS = 16, 10_000
_CSV = """\
customer,bid_id,date,hour_beginning,market,kind,location,poi,pow,mwh,price,scheduled_mwh,actual_mwh,settled_amount
MADE-UP,IMP-1,2024-07-16,15,dam,import,H Q,,,80,25.00,80,30,
MADE-UP,EXP-1,2024-07-16,15,dam,export,PJM,,,15,90.00,15,,
MADE-UP,EXP-1,2024-07-16,15,dam,export,PJM,,,25,45.00,0,,
MADE-UP,WHL-1,2024-07-16,15,dam,wheel,,O H,PJM,40,11.00,40,,
MADE-UP,VS-1,2024-07-17,15,dam,virtual_supply,N.Y.C.,,,20,48.00,,,
"""


def as_csv() -> bytes:
    return _CSV.encode()


def as_xlsx() -> bytes:
    """The bids, then a tab with no rows for each other type of event."""
    import xlsxwriter

    file = io.BytesIO()
    headings, *rows = (line.split(",") for line in _CSV.splitlines())
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_numbers": True}) as book:
        # As text, so that a long ID keeps its digits and its leading zeros.
        text, bold = book.add_format({"num_format": "@"}), book.add_format({"bold": True})
        tab = book.add_worksheet("Bids")
        tab.set_column(0, 1, _WIDTH, text)
        tab.set_column(2, len(headings) - 1, _WIDTH)
        tab.freeze_panes(1, 0)
        tab.write_row(0, 0, headings, bold)
        for number, row in enumerate(rows, start=1):
            tab.write_row(number, 0, row)
        for name in sorted(TYPES, key=_place):
            _add_tab(book.add_worksheet(name[:LONGEST_TAB_NAME]), name, text, bold)
    return file.getvalue()


def _place(name: str) -> tuple[int, bool, bool]:
    """What most desks need comes first, then the customer's other facts, then the market's."""
    fields = MODELS[name].model_fields
    return _FIRST.index(name) if name in _FIRST else len(_FIRST), "hour" in fields, "customer" not in fields


def _add_tab(tab: Any, name: str, text: Any, bold: Any) -> None:
    """A required column's heading is bold. Each heading has a note, which is no cell and so is not read."""
    model, required = MODELS[name], required_cells(name)
    cells = [(field, cell) for field, part in shape_of(name).parts.items() for cell in cells_of(part)]
    tab.freeze_panes(1, 0)
    for at, (field, cell) in enumerate(cells):
        tab.set_column(
            at, at, max(_WIDTH, len(cell.heading) + 2), text if cell.form in ("text", "choice") else None
        )
        tab.write_string(0, at, cell.heading, bold if cell in required else None)
        choices = ["yes", "no"] if cell.form == "yes or no" else list(map(str, cell.choices))
        help = [
            model.__doc__ if at == 0 else None,
            f"{cell.heading}: {'required' if cell in required else 'optional'}.",
            model.model_fields[field].description,
            f"One of: {', '.join(choices)}." if choices else _EXAMPLES.get(cell.form),
        ]
        tab.write_comment(0, at, "\n".join(filter(None, help)), {"x_scale": 2.5, "y_scale": 1.5})
        if choices:
            tab.data_validation(1, at, _ROWS_WITH_LISTS, at, {"validate": "list", "source": choices})
