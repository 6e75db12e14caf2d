"""A table as columns of text, with the line that each row came from."""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence

import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.files.cells import Note, read_rows, table_text
from bidcredit.files.header import candidates_in, find_header
from bidcredit.files.workbook import is_workbook

LINE = "line"


def read_table(
    data: bytes,
    name: str,
    wanted: Mapping[str, str],
    footer: str | None = None,
    *,
    optional: Mapping[str, str] | None = None,
    note: Note | None = None,
) -> pl.DataFrame:
    """`LINE`, the `wanted` columns and those of the `optional` that are there, as `read_rows` gives them.

    A row that is too long or too short is an error, since its values may have slipped into other columns or
    been cut off.
    """
    clean = None if is_workbook(data) else _read_clean(data, name, wanted, optional or {}, footer)
    if clean is not None:
        return clean
    table, *others = read_rows(data, name, wanted, optional, note, footer)
    if others:
        raise BidcreditError(f"{others[0].name}: an earlier tab has such a table too. Save each as a file.")
    for row in table.rows:
        if row.fault:
            raise BidcreditError(f"{table.name} line {row.line}: {row.fault}.")
    columns = {column: [str(row.cells[column]) for row in table.rows] for column in table.header.places}
    schema = {LINE: pl.Int64} | dict.fromkeys(columns, pl.String)
    return pl.DataFrame({LINE: [row.line for row in table.rows]} | columns, schema=schema)


def read_columns(
    data: bytes, name: str, headings: Sequence[str], places: Mapping[str, int], needed: int, note: Note
) -> pl.DataFrame:
    """As `read_table`, where the header is known. A whole row fills the first `needed` of `places`."""
    text, _ = table_text(data, name)
    found = [(at, separator) for at, separator, cells in candidates_in(text) if cells == list(headings)]
    if not found:
        raise BidcreditError(f"{name}: its header cannot be read whole. Shorten it, and save it as UTF-8.")
    number, separator = found[0]
    # Headings such as HE2 and HE2* have the same letters and digits, so the columns go by their places.
    lines = text.split("\n", number)
    numbered = separator.join(
        f"column {at}" if each or at in places.values() else "" for at, each in enumerate(headings)
    )
    body = f"\n{''.join(lines[number:])}".replace(f"\n{lines[number - 1]}\n", f"\n{numbered}\n")
    columns = [(column, f"column{at}") for column, at in places.items()]
    renamed = ("\n" * (number - 1) + numbered + body).encode()
    return read_table(renamed, name, dict(columns[:needed]), optional=dict(columns[needed:]), note=note)


def read_headless(data: bytes, name: str, columns: Sequence[str]) -> pl.DataFrame:
    """As `read_table`, for text that has no header and always has these `columns`."""
    text, _ = table_text(data, name)
    reader = csv.reader(io.StringIO(text), delimiter=separator_in(data, name), skipinitialspace=True)
    rows = []
    try:
        for cells in filter(any, reader):
            if len(cells) < len(columns) or any(cells[len(columns) :]):
                raise csv.Error(f"the row has {len(cells)} cells, and not {len(columns)}")
            rows.append((reader.line_num, *map(str.strip, cells[: len(columns)])))
    except csv.Error as error:
        raise BidcreditError(f"{name} line {reader.line_num}: {error}. Mend the row or remove it.") from None
    return pl.DataFrame(rows, {LINE: pl.Int64} | dict.fromkeys(columns, pl.String), orient="row")


def separator_in(data: bytes, name: str) -> str:
    """The one that gives the most cells in the top lines. A decimal comma is outnumbered by the header."""
    cells: Counter[str] = Counter()
    for _, separator, line in candidates_in(table_text(data, name)[0]):
        cells[separator] += len(line)
    return max(cells, key=cells.__getitem__, default=",")


def read_title(data: bytes, name: str, wanted: Mapping[str, str]) -> list[str]:
    """The lines above the header, without the quotes and empty cells that a spreadsheet puts round them."""
    text, _ = table_text(data, name)
    header = find_header(candidates_in(text), name, wanted, {})
    lines = text.split("\n", header.line)[: header.line - 1]
    return [" ".join(line.split()).strip(f' "{header.separator}') for line in lines]


def _read_clean(
    data: bytes, name: str, wanted: Mapping[str, str], optional: Mapping[str, str], footer: str | None
) -> pl.DataFrame | None:
    """A short cut for years of prices. None unless every line is one whole row."""
    text, guessed = table_text(data, name, footer)
    if guessed:
        return None
    header = find_header(candidates_in(text), name, wanted, optional)
    body = "".join(text.split("\n", header.line)[header.line :]).rstrip("\n")
    names = [str(index) for index in range(len(header.headings))]
    try:
        whole = f"{header.separator.join(names)}\n{body}".encode()
        cells = pl.read_csv(whole, separator=header.separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    last = max(index for index, heading in enumerate(header.headings) if heading)
    if cells.height != body.count("\n") + 1 or cells[str(last)].has_nulls():
        return None
    # Polars overlooks an extra cell that is empty, though the others may have been pushed along.
    if body.count(header.separator) != cells.height * (len(names) - 1):
        return None
    table = cells.select(
        (pl.int_range(pl.len()) + header.line + 1).alias(LINE),
        *(pl.col(str(at)).str.strip_chars().fill_null("").alias(each) for each, at in header.places.items()),
    )
    first = next(iter(wanted))
    odd = pl.any_horizontal(
        *((pl.col(column) == "") | pl.col(column).str.starts_with('"') for column in wanted),
        pl.col(first).str.ends_with(header.headings[header.places[first]]),
    )
    return None if table.select(odd.any()).item() else table
