"""The one reader of tables, as people save them: delimited text or a workbook, as rows of text."""

import csv
import io
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.header import MAX_TITLE_LINES, Header, NoHeader, candidates_in, find_header, plain
from bidcredit.files.numbers import is_number
from bidcredit.files.text import decode_or_guess, with_newlines
from bidcredit.files.workbook import is_workbook, read_workbook

Note = Callable[[str], None]
Numbered = tuple[int, list[str]]

_OF_WHAT = r"(?: \(?(?:mwh?|incs?|decs?|supply|load|imports?|exports?|bids)\)?){0,2}"
_TOTAL = rf"(?i)^(?:.* )?(?:sub-?)?(?:totals?|sum){_OF_WHAT}:?$"
_LOOSE_TOTAL = re.compile(r"(?i)(.{0,30} )?((sub-?)?totals?|gross|net)\b.{0,30}")
_TOO_FULL_FOR_TOTALS = 4
_REMARK = re.compile(
    r"(?i)# |(generated|created|exported|printed|prepared|source|notes?|report|page|end of)\b|[a-z ]+:$"
    r"|\(?\d+ (rows?|records?)\b"
)
# These are the same in every Windows code page, and are met in numbers.
_BEYOND_DOUBT = re.compile("[\0-\x7f\xa0\u2013\u2019]*")


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """Trimmed, for each column that the table has."""
    fault: str | None
    """Why its cells cannot be relied on, and what to do."""


class Table(NamedTuple):
    name: str
    """The file's, with the tab's if the workbook has several."""
    header: Header
    rows: list[Row]


def read_rows(
    data: bytes,
    name: str,
    wanted: Mapping[str, str],
    optional: Mapping[str, str] | None = None,
    note: Note | None = None,
    footer: str | None = None,
) -> list[Table]:
    """A text file's table, or one for each tab that has the `wanted` columns.

    Title lines, empty rows and repeats of the header are passed over. So are totals and closing remarks, if
    there is a `note` to say so. A line that begins with the pattern `footer` ends a text file's table.
    """
    if is_workbook(data):
        return _read_tabs(data, name, wanted, optional or {}, note)
    text, guessed = table_text(data, name, footer)
    header = find_header(candidates_in(text), name, wanted, optional or {})
    rows = _rows(split_rows(text, name, header), name, header, wanted, note)
    if guessed:
        rows = [_doubted(row) for row in rows]
        if note:
            note(f"{name} is not Unicode, so it was read as Windows-1252.")
    return [Table(name, header, rows)]


def table_text(data: bytes, name: str, footer: str | None = None) -> tuple[str, bool]:
    """With whether its code page is a guess."""
    text, guessed = decode_or_guess(data, name)
    text = with_newlines(text).rstrip("\x1a")
    match = re.search(rf"(?m)^[^\w\n]*{footer}.*", text) if footer else None
    if match and re.search(r"\d", text[match.end() :]):
        line = text.count("\n", 0, match.start()) + 1
        raise BidcreditError(
            f"{name} line {line}: more follows the footer. Keep each report in its own file."
        )
    return text[: match.start()] if match else text, guessed


def _read_tabs(
    data: bytes, name: str, wanted: Mapping[str, str], optional: Mapping[str, str], note: Note | None
) -> list[Table]:
    tabs = {tab: cells for tab, cells in read_workbook(data, name).items() if any(map(any, cells))}
    tables, failures = [], []
    for tab, cells in tabs.items():
        title, numbered = f"{name} [{tab}]" if len(tabs) > 1 else name, list(enumerate(cells, start=1))
        top = ((number, "", row) for number, row in numbered[:MAX_TITLE_LINES])
        try:
            header = find_header(top, title, wanted, optional)
        except NoHeader as failure:
            failures.append(failure)
        else:
            tables.append(Table(title, header, _rows(numbered[header.line :], title, header, wanted, note)))
    if not tables or (failures and not note):
        raise failures[0] if failures else NoHeader(f"{name}: the workbook is empty. Check the path.")
    if note:
        for each in failures:
            note(f"{each} That tab was left out.")
    return tables


def split_rows(text: str, name: str, header: Header) -> Iterator[Numbered]:
    """Those after the header's line."""
    body = "".join(text.split("\n", header.line)[header.line :])
    reader = csv.reader(io.StringIO(body), delimiter=header.separator, skipinitialspace=True)
    line = header.line + 1
    # Most of a long table's cells repeat, and one copy of each halves its memory.
    tidied = cache(lambda cell: cell.strip().lstrip("\ufeff"))
    try:
        for cells in reader:
            # A quote that is never closed takes the rows below into its cell.
            if any(
                "\n" in cell and cell.count(header.separator) >= len(header.headings) - 1 for cell in cells
            ):
                raise csv.Error("a quote is not closed")
            # A copy has no room to spare, as a list that has grown does.
            yield line, [tidied(cell) for cell in cells].copy()
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise BidcreditError(f"{name} line {line}: {error}. Mend the row or remove it.") from None


def _rows(
    numbered: Iterable[Numbered], name: str, header: Header, wanted: Iterable[str], note: Note | None
) -> list[Row]:
    first = header.places[next(iter(wanted))]
    body = [
        (line, cells)
        for line, cells in numbered
        if any(cells) and not (cells[first:] and _is_header(cells, first, header))
    ]
    if note:
        body = without_remarks(body, name, [header.places[column] for column in wanted], note)
    rows = []
    for line, cells, fault in with_faults(body, header.headings, header.separator):
        values = {column: cells[at] if at < len(cells) else "" for column, at in header.places.items()}
        if any(values.values()):
            rows.append(Row(line, values, fault))
    return rows


def with_faults(
    body: list[Numbered], headings: list[str], separator: str
) -> Iterator[tuple[int, list[str], str | None]]:
    """Each row, with why its values may have slipped into the wrong columns."""
    width = max(index for index, heading in enumerate(headings) if heading) + 1
    # A separator after every row is a habit. After only some, it is a cell that has been pushed along.
    usual = max(len(headings), min((len(cells) for _, cells in body), default=0))
    for line, cells in body:
        fault = None
        if len(cells) < width:
            fault = "the row is cut short. Complete it or remove it"
        elif separator and (len(cells) > usual or any(cells[len(headings) :])):
            fault = f"the row has more cells than the header. Quote any value that has {separator!r} in it"
        yield line, cells, fault


def _is_header(cells: list[str], first: int, header: Header) -> bool:
    return cells[first].lower() == header.headings[first].lower() and all(
        plain(cell) == plain(heading) for cell, heading in zip(cells, header.headings, strict=False)
    )


def without_remarks(body: list[Numbered], name: str, needed: list[int], note: Note) -> list[Numbered]:
    """A row with every needed cell is data, whatever it says."""
    whole = {line for line, cells in body if all(at < len(cells) and cells[at] for at in needed)}
    last = max(whole, default=0)
    starts = {cells[0] for line, cells in body if line in whole}
    in_order = sorted(starts)
    kept = []
    for line, cells in body:
        filled = [] if line in whole else [cell for cell in cells if cell]
        has = sum(bool(at < len(cells) and cells[at]) for at in needed) if filled else 0
        is_nearly_whole = has >= max(len(needed) - 1, _TOO_FULL_FOR_TOTALS)
        if filled and _is_of_totals(filled) and filled[0] not in starts and not is_nearly_whole:
            note(f"{name} line {line}: {quote(filled[0])} was taken for a row of totals, and left out.")
        elif filled and (filled[0].startswith("# ") or (line > last and _is_remark(filled, in_order))):
            note(f"{name} line {line}: {quote(filled[0])} was taken for a remark, and left out.")
        else:
            kept.append((line, cells))
    return kept


def _is_of_totals(filled: list[str]) -> bool:
    """A looser label will do if all the rest is figures."""
    return bool(re.match(_TOTAL, filled[0])) or (
        bool(_LOOSE_TOTAL.fullmatch(filled[0])) and len(filled) > 1 and all(map(is_number, filled[1:]))
    )


def _is_remark(filled: list[str], starts: list[str]) -> bool:
    """A last row that was cut off begins as other rows do. `starts` is sorted."""
    nearest = bisect_left(starts, filled[0])
    if nearest < len(starts) and starts[nearest].startswith(filled[0]):
        return False
    return bool(_REMARK.match(filled[0]) or (len(filled) == 1 and re.match(r"\D.* |[-=*_]{3}", filled[0])))


def _doubted(row: Row) -> Row:
    return row._replace(fault=row.fault or code_page_doubt(row.cells.items()))


def code_page_doubt(cells: Iterable[tuple[str, str]]) -> str | None:
    """For the columns and texts of a row whose code page is a guess."""
    for column, text in cells:
        if not _BEYOND_DOUBT.fullmatch(text):
            return f"{column} is not UTF-8 text, so {quote(text)} is only a guess. Save the file as UTF-8"
    return None
