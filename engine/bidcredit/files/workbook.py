"""A workbook's cells, as text."""

import io
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from bidcredit.errors import BidcreditError

MAX_UNPACKED_BYTES = 1 << 30
MAX_CELLS = 20_000_000

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Numeric(str):
    """A cell that the workbook holds as a number, so that its point is a decimal point."""


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _XLS))


def read_workbook(data: bytes, name: str) -> dict[str, list[list[str]]]:
    """Each visible tab's rows, from row 1. A formula gives the value that was saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tabs = {}
        for tab in book.sheets_metadata:
            if tab.typ == SheetTypeEnum.WorkSheet and tab.visible == SheetVisibleEnum.Visible:
                cells = book.get_sheet_by_name(tab.name)
                if cells.total_height * cells.total_width > MAX_CELLS:
                    raise BidcreditError(f"{name}: a tab has over {MAX_CELLS:,} cells. Save it as CSV.")
                tabs[tab.name] = [list(map(_text, row)) for row in cells.to_python(skip_empty_area=False)]
        return tabs
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        raise BidcreditError(
            f"{name}: this is a zip file or a workbook that is damaged or locked. Save it as xlsx or CSV."
        ) from None


def _check_size(data: bytes, name: str) -> None:
    if data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise BidcreditError(f"{name}: it unpacks to over 1 GiB. Save it as CSV.")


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
