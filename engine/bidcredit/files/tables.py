"""A delimited text file as columns of text, with the line that each row came from."""

import csv
import re
from collections.abc import Mapping

import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.files.text import decode

LINE = "line"

_SEPARATORS = ",;\t|"
_MAX_TITLE_LINES = 20


def read_table(data: bytes, name: str, wanted: Mapping[str, str], footer: str | None = None) -> pl.DataFrame:
    """The `wanted` columns, trimmed, and `LINE`. Each is found by a pattern for its heading.

    A pattern is matched against the heading's letters and digits in lower case. Title lines above the
    header, empty rows and repeats of the header are passed over. A row that is too long or too short is an
    error, since its values may have slipped into other columns or been cut off. A line that begins with the
    pattern `footer` ends the table.
    """
    text = _text(data, name)
    if footer:
        text = _above_footer(text, name, footer)
    header_line, separator, headings, body = _split_header(text, name, wanted)
    cells = _read_cells(body, name, separator, len(headings), header_line)
    last = cells.columns[max(index for index, heading in enumerate(headings) if heading)]
    index = {column: _find(pattern, headings)[0] for column, pattern in wanted.items()}
    first = next(iter(wanted))
    table = (
        _with_lines(cells, body, header_line)
        .select(
            LINE,
            *(pl.col(cells.columns[at]).str.strip_chars().alias(column) for column, at in index.items()),
            complete=pl.col(last).is_not_null(),
        )
        .with_columns(pl.col(list(wanted)).fill_null(""))
        .filter(pl.any_horizontal(pl.col(list(wanted)) != "") & (pl.col(first) != headings[index[first]]))
    )
    if not table["complete"].all():
        line = table.filter(~pl.col("complete"))[LINE][0]
        raise BidcreditError(f"{name} line {line}: the row is cut short. Complete it or remove it.")
    return table.drop("complete")


def read_title(data: bytes, name: str, wanted: Mapping[str, str]) -> list[str]:
    """The lines above the header, without the quotes and empty cells that a spreadsheet puts round them."""
    text = _text(data, name)
    header_line, separator, _, _ = _split_header(text, name, wanted)
    lines = text.split("\n", header_line)[: header_line - 1]
    return [" ".join(line.split()).strip(f' "{separator}') for line in lines]


def _text(data: bytes, name: str) -> str:
    text = decode(data, name)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _above_footer(text: str, name: str, footer: str) -> str:
    match = re.search(rf"(?m)^[^\w\n]*{footer}.*", text)
    if match and re.search(r"\d", text[match.end() :]):
        line = text.count("\n", 0, match.start()) + 1
        raise BidcreditError(
            f"{name} line {line}: more follows the footer. Keep each report in its own file."
        )
    return text[: match.start()] if match else text


def _with_lines(cells: pl.DataFrame, body: str, header_line: int) -> pl.DataFrame:
    line = pl.int_range(pl.len()) + header_line + 1
    if cells.height < body.count("\n") + (not body.endswith("\n")):
        # A quoted cell can hold line breaks.
        breaks = pl.sum_horizontal(pl.all().str.count_matches("\n"))
        line += breaks.cum_sum() - breaks
    return cells.with_columns(line.alias(LINE))


def _find(pattern: str, headings: list[str]) -> list[int]:
    plain = [re.sub(r"[^a-z0-9]", "", heading.lower()) for heading in headings]
    return [index for index, heading in enumerate(plain) if re.fullmatch(pattern, heading)]


def _split_header(text: str, name: str, wanted: Mapping[str, str]) -> tuple[int, str, list[str], str]:
    lines = text.split("\n", _MAX_TITLE_LINES + 1)
    for number, line in enumerate(lines[:_MAX_TITLE_LINES], start=1):
        for separator in _SEPARATORS:
            headings = [heading.strip(' "\xa0') for heading in line.split(separator)]
            found = {column: _find(pattern, headings) for column, pattern in wanted.items()}
            if not all(found.values()):
                continue
            for column, places in found.items():
                if len(places) > 1:
                    raise BidcreditError(f"{name} line {number}: two columns are {column}. Keep one.")
            return number, separator, headings, "\n".join(lines[number:])
    raise BidcreditError(f"{name}: no header was found. It needs the columns {', '.join(wanted)}.")


def _read_cells(body: str, name: str, separator: str, width: int, header_line: int) -> pl.DataFrame:
    columns = [str(index) for index in range(width)]
    text = f"{separator.join(columns)}\n{body}"
    try:
        return pl.read_csv(text.encode(), separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        pass
    # Polars does not say where it failed, and is stricter than need be about spaces and empty last cells.
    rows: list[list[str | None]] = []
    for number, line in enumerate(body.split("\n"), start=header_line + 1):
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise BidcreditError(f"{name} line {number}: {error}. Mend the row or remove it.") from None
        if any(cells[width:]):
            raise BidcreditError(
                f"{name} line {number}: the row has more cells than the header. "
                f"Quote any value that has {separator!r} in it."
            )
        rows.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
    return pl.DataFrame(rows, schema=dict.fromkeys(columns, pl.String), orient="row")
