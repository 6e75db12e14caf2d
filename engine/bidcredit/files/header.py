"""Finding a table's header among title lines, and its columns by their headings."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from bidcredit.errors import BidcreditError

MAX_TITLE_LINES = 20

_SEPARATORS = ",;\t|"

Candidate = tuple[int, str, list[str]]
"""A line's number, a separator, and the cells that it gives."""


class Header(NamedTuple):
    line: int
    separator: str
    """Empty in a workbook."""
    headings: list[str]
    places: dict[str, int]
    """The index of each column that was asked for and is there."""


class NoHeader(BidcreditError):
    """No line has every column that is needed."""


def plain(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def candidates_in(text: str) -> Iterator[Candidate]:
    for number, line in enumerate(text.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES], start=1):
        for separator in _SEPARATORS:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
                yield number, separator, [cell.strip().strip('"') for cell in cells]


def find_header(
    candidates: Iterable[Candidate], name: str, wanted: Mapping[str, str], optional: Mapping[str, str]
) -> Header:
    """A column's pattern is matched against each heading's letters and digits, in lower case."""
    lacking = list(wanted)
    for number, separator, headings in candidates:
        names = [plain(heading) for heading in headings]
        found = {
            column: [index for index, each in enumerate(names) if re.fullmatch(pattern, each)]
            for column, pattern in {**wanted, **optional}.items()
        }
        if missing := [column for column in wanted if not found[column]]:
            lacking = min(lacking, missing, key=len)
            continue
        for column, places in found.items():
            if len(places) > 1:
                both = " and ".join(repr(headings[place]) for place in places[:2])
                raise BidcreditError(f"{name} line {number}: two columns are {column}, {both}. Keep one.")
        return Header(number, separator, headings, {column: at[0] for column, at in found.items() if at})
    nearest = f" The nearest line lacks {', '.join(lacking)}." if len(lacking) < len(wanted) else ""
    raise NoHeader(f"{name}: no header was found. It needs the columns {', '.join(wanted)}.{nearest}")
