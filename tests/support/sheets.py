"""Made-up sheets as files, and what is read from them."""

import json
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import openpyxl

from bidcredit.files.logs import without_refused
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sheets.reader import EventReader


def write_workbook(path, tabs, merged=(), hidden=()):
    """A row is a list, or text with commas in which digits are numbers. `merged` is on the first tab."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tabs.items():
        tab = book.create_sheet(name)
        for row in rows.splitlines() if isinstance(rows, str) else rows:
            cells = row.split(",") if isinstance(row, str) else row
            tab.append([int(each) if str(each).isdigit() else each or None for each in cells])
        tab.sheet_state = "hidden" if name in hidden else "visible"
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(path)
    return path


def read_sheet(content, *, merged=(), hidden=(), mapping=None, name="desk", customer="ACME", **options):
    """Text is a CSV file, and a dict is a workbook. It is written to the current folder."""
    if isinstance(content, dict):
        path = write_workbook(Path(f"{name}.xlsx"), content, merged, hidden)
    else:
        (path := Path(f"{name}.csv")).write_text(content)
    if mapping:
        Path("mapping.toml").write_text(mapping)
    notes, rejected = [], []
    given = SheetOptions(customer=customer, mapping=mapping and "mapping.toml", **options)
    lines = without_refused(EventReader(notes.append, options=given).lines([path]), rejected.append)
    events = [json.loads(raw) for _, raw in lines]
    return SimpleNamespace(
        events=events,
        bids=sorted(_in_short(each) for each in events if each["type"] == "bid_submitted"),
        notes="\n".join(notes),
        rejected=rejected,
        causes="\n".join(map(str, rejected)),
    )


def _in_short(bid):
    """Like `07-17T15-04 virtual_supply N.Y.C. 10@45 5@60`, with the hour beginning and its offset."""
    blocks = (
        f"{Decimal(each['mwh']).normalize():f}@{Decimal(each['price']).normalize():f}"
        for each in bid["blocks"]
    )
    place = bid.get("location") or f"{bid['poi']}>{bid['pow']}"
    return " ".join([bid["hour"][5:13] + bid["hour"][19:22], bid["kind"], place, *blocks])
