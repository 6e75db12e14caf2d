"""A workbook's cells, as text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from xml.etree import ElementTree

from bidcredit.errors import BidcreditError

MAX_UNPACKED_BYTES = 1 << 30
MAX_CELLS = 20_000_000

_MAX_CELLS_IN_ALL = 5 * MAX_CELLS
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TAB = re.compile(r"xl/worksheets/[^/]+\.xml")
_FILLED_CELL = re.compile(rb'[<:]c r="([A-Z]{1,3})(\d+)"[^>/]*>')
_DAMAGE = zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, RuntimeError, OSError, ValueError


class Numeric(str):
    """A cell that the workbook holds as a number, so that its point is a decimal point."""


class Tab(NamedTuple):
    rows: list[list[str]]
    """From row 1. A formula gives the value that was saved with it."""
    is_hidden: bool
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    """The row and column, from 0, of each merged range's first and last cells. Only the first has a value."""


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _XLS))


def read_workbook(data: bytes, name: str) -> dict[str, list[list[str]]]:
    """Each visible tab's rows."""
    return {title: tab.rows for title, tab in read_tabs(data, name, hidden=False).items()}


def read_tabs(data: bytes, name: str, *, hidden: bool) -> dict[str, Tab]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tabs, spanned = {}, 0
        for tab in book.sheets_metadata:
            is_hidden = tab.visible != SheetVisibleEnum.Visible
            if tab.typ == SheetTypeEnum.WorkSheet and (hidden or not is_hidden):
                cells = book.get_sheet_by_name(tab.name)
                if cells.total_height * cells.total_width > MAX_CELLS:
                    raise _too_many_cells(name)
                spanned += (cells.end[0] + 1) * (cells.end[1] + 1) if cells.end else 0
                if spanned > _MAX_CELLS_IN_ALL:
                    problem = f"its tabs span over {_MAX_CELLS_IN_ALL:,} cells in all"
                    raise BidcreditError(f"{name}: {problem}. Clear any stray cells, or split it up.")
                rows = [list(map(_text, row)) for row in cells.to_python(skip_empty_area=False)]
                tabs[tab.name] = Tab(rows, is_hidden, cells.merged_cell_ranges or [])
        for tab_name, row, column, text in _failed_formulas(data):
            if tab_name in tabs:
                _put(tabs[tab_name].rows, row, column, text)
        return tabs
    except (CalamineError, *_DAMAGE):
        raise BidcreditError(
            f"{name}: this is a zip file or a workbook that is damaged or locked. Save it as xlsx or CSV."
        ) from None


def _check_size(data: bytes, name: str) -> None:
    if data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise BidcreditError(f"{name}: it unpacks to over 1 GiB. Save it as CSV.")
            # Calamine would first make room for every cell up to a stray one in the far corner.
            for path in filter(_TAB.fullmatch, archive.namelist()):
                places = _FILLED_CELL.findall(archive.read(path))
                columns = [_column(letters.decode()) for letters in {letters for letters, _ in places}]
                if places and max(columns) * max(int(row) for _, row in places) > MAX_CELLS:
                    raise _too_many_cells(name)


def _too_many_cells(name: str) -> BidcreditError:
    return BidcreditError(
        f"{name}: a tab spans over {MAX_CELLS:,} cells. "
        "Clear any stray cell far from the table, or save it as CSV."
    )


def _column(letters: str) -> int:
    """A is 1."""
    return sum((ord(each) - 64) * int(26**power) for power, each in enumerate(letters[::-1]))


def _failed_formulas(data: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Calamine gives #N/A, and a formula with no saved value, as an empty cell."""
    if not data.startswith(_ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): link.get("Target", "").removeprefix("/xl/") for link in links}
        for tab in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheets/{*}sheet"):
            link = {key.rpartition("}")[2]: value for key, value in tab.items()}["id"]
            xml = archive.read(f"xl/{paths[link]}")
            if not re.search(rb't="e"|[<:]f[ >]', xml):
                continue
            for cell in ElementTree.fromstring(xml).iterfind(".//{*}c"):
                value, place = cell.findtext("{*}v"), re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", ""))
                unsaved = not value and cell.get("t") != "str" and cell.find("{*}f") is not None
                if place and (unsaved or cell.get("t") == "e"):
                    row, column = int(place[2]) - 1, _column(place[1]) - 1
                    yield tab.get("name", ""), row, column, value or "#NOT CALCULATED"


def _put(rows: list[list[str]], row: int, column: int, text: str) -> None:
    if (row + 1) * (column + 1) > MAX_CELLS:
        raise ValueError("a cell is out of range")
    width = max(column + 1, len(rows[0]) if rows else 0)
    rows += [[""] * width for _ in range(row + 1 - len(rows))]
    rows[row] += [""] * (width - len(rows[row]))
    rows[row][column] = text


def _text(value: object) -> str:
    if isinstance(value, str | bool):
        return str(value).strip()
    if isinstance(value, int | float):
        # A spreadsheet shows 15 digits. The rest is the noise of binary fractions.
        return Numeric(f"{Decimal(f'{value:.15g}'):f}")
    if isinstance(value, datetime):
        # A series made by adding 1/24 drifts to just short of the hour.
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
