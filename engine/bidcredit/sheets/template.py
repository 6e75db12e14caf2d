"""A starter sheet. Its rows are made up."""

import io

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
    import xlsxwriter

    file = io.BytesIO()
    headings, *rows = (line.split(",") for line in _CSV.splitlines())
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_numbers": True}) as book:
        tab = book.add_worksheet("Bids")
        # As text, so that a long ID keeps its digits and its leading zeros.
        tab.set_column(0, 1, 16, book.add_format({"num_format": "@"}))
        tab.set_column(2, len(headings) - 1, 16)
        tab.freeze_panes(1, 0)
        tab.write_row(0, 0, headings, book.add_format({"bold": True}))
        for number, row in enumerate(rows, start=1):
            tab.write_row(number, 0, row)
    return file.getvalue()
