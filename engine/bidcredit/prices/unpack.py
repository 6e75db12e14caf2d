"""The tables in a gzip file, a Parquet file or a workbook, each as delimited text."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.files.workbook import Numeric, is_workbook, read_workbook

MAX_BYTES = 1 << 28
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 2_000
HEAD_BYTES = 1 << 18
"""A table's header must end within these."""

_GZIP, _PARQUET = b"\x1f\x8b", b"PAR1"
_LIKE_THOUSANDS = r"^(-?[0-9]+\.[0-9]{3})$"
"""A stored number of this form gains a zero, so that its point cannot be taken for a thousands mark."""


class TextTable(NamedTuple):
    name: str
    """The file's, with the tab's if the workbook has several."""
    data: bytes
    tab: str = ""
    is_hidden: bool = False
    """If so, it has no `data`."""


def tables_in(name: str, data: bytes, *, head_only: bool = False, in_zip: bool = False) -> list[TextTable]:
    """With `head_only`, a table may be cut short after its header. A zip's members are not unpacked again."""
    if is_workbook(data):
        return [*_tabs(name, data), *_hidden_tabs(name, data)]
    if data.startswith(_GZIP) and not in_zip:
        data = _gunzipped(name, data, head_only)
        if data.startswith((_GZIP, _PARQUET)) or is_workbook(data):
            raise BidcreditError(f"{name}: what it packs is not CSV. Unpack it first.")
    elif data.startswith(_PARQUET) and not in_zip:
        data = _parquet_text(name, data, head_only)
    return [TextTable(name, data)]


def too_wide(name: str) -> BidcreditError:
    return BidcreditError(f"{name}: it has over {MAX_COLUMNS:,} columns. Keep only those that you need.")


def _too_large(name: str) -> BidcreditError:
    return BidcreditError(
        f"{name}: it unpacks to over {MAX_BYTES >> 20} MiB, {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
        "Split it into smaller files."
    )


def _tabs(name: str, data: bytes) -> Iterator[TextTable]:
    tabs = {tab: rows for tab, rows in read_workbook(data, name).items() if any(map(any, rows))}
    # A workbook keeps one copy of a text, however many cells have it.
    if sum(sum(map(len, row)) for rows in tabs.values() for row in rows) > MAX_BYTES:
        raise _too_large(name)
    for tab, rows in tabs.items():
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
        yield TextTable(f"{name} [{tab}]" if len(tabs) > 1 else name, text.getvalue().encode(), tab)


def _hidden_tabs(name: str, data: bytes) -> Iterator[TextTable]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    for tab in CalamineWorkbook.from_filelike(io.BytesIO(data)).sheets_metadata:
        if tab.visible != SheetVisibleEnum.Visible:
            yield TextTable(f"{name} [{tab.name}]", b"", tab.name, is_hidden=True)


def _cell_text(cell: str) -> str:
    if isinstance(cell, Numeric):
        return f"{cell}0" if re.match(_LIKE_THOUSANDS, cell) else cell
    return " ".join(cell.split())


def _gunzipped(name: str, data: bytes, head_only: bool) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            text = file.read(HEAD_BYTES if head_only else MAX_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise BidcreditError(f"{name}: the gzip data is damaged ({error}). Copy it again.") from None
    rows, cells = max(map(text.count, b"\r\n")), max(map(text.count, b",;\t|"))
    if len(text) > MAX_BYTES or rows > MAX_ROWS or cells > MAX_CELLS:
        raise _too_large(name)
    return text


def _parquet_text(name: str, data: bytes, head_only: bool) -> bytes:
    """Its first row is line 2. A column of lists or bytes holds no time, name or price."""
    import polars as pl
    import polars.selectors as cs

    try:
        table = pl.scan_parquet(data)
        if (width := len(table.collect_schema())) > MAX_COLUMNS:
            raise too_wide(name)
        rows = table.select(pl.len()).collect().item()
        if rows > MAX_ROWS or rows * width > MAX_CELLS:
            raise _too_large(name)
        table = table.select(~(cs.nested() | cs.binary())).head(1 if head_only else rows)
        table = table.with_columns(cs.duration().dt.total_seconds()).select(pl.all().cast(pl.String))
        sizes = table.select(pl.all().str.len_bytes().cast(pl.Int64).sum()).collect(engine="streaming")
        if sum(column.sum() for column in sizes) > MAX_BYTES:
            raise _too_large(name)
        text = io.BytesIO()
        table.select(pl.all().str.replace(_LIKE_THOUSANDS, "${1}0")).collect().write_csv(text)
        return text.getvalue()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise BidcreditError(
            f"{name}: the Parquet data is damaged. Copy it again, or save it as CSV."
        ) from None
