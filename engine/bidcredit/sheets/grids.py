"""A file's tabs as rows of text, before anything is known of what they hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from bidcredit.errors import BidcreditError
from bidcredit.files.cells import Note, Numbered, split_rows, table_text
from bidcredit.files.header import Header, candidates_in
from bidcredit.files.workbook import MAX_CELLS, Tab, is_workbook, read_tabs
from bidcredit.sheets.units import is_units_row

MAX_COLUMNS = 500
_MOST_REMARKS = 50

_IsHeading = Callable[[str], bool]
_A_WHOLE_LINE = re.compile(r"([,;\t|])(?:[^,;\t|]*\1){2}")


@dataclass(frozen=True)
class Grid:
    name: str
    """The file's, with the tab's if the workbook has several."""
    rows: list[Numbered]
    """Those that are not empty."""
    tab: str = ""
    separator: str = ""
    is_hidden: bool = False
    is_guessed: bool = False
    """Whether its code page is a guess."""
    copies: set[tuple[int, int]] = field(default_factory=set)
    """The line and column of each cell that has its value by being merged with one above."""
    spans: dict[int, dict[int, int]] = field(default_factory=dict)
    """By line, the first and last columns of cells that are merged across."""

    @cached_property
    def remarks(self) -> list[Numbered]:
        """The lines that are a single sentence, such as a footnote. They may be about any of its tables."""
        lone = ((line, set(cells) - {""}) for line, cells in self.rows)
        return [(line, [*texts]) for line, texts in lone if len(texts) == 1 and " " in min(texts)][
            -_MOST_REMARKS:
        ]

    def own_cells(self, line: int, cells: list[str]) -> list[str]:
        """Without those that are copies."""
        if not self.copies:
            return cells
        return ["" if (line, at) in self.copies else cell for at, cell in enumerate(cells)]

    def units_in(self, line: int, cells: list[str]) -> list[str]:
        own = self.own_cells(line, cells)
        return own if is_units_row(own) else []


def read_grids(data: bytes, name: str, is_heading: _IsHeading, note: Note) -> list[Grid]:
    """Those that hold anything. `is_heading` tells which separator a text's header has."""
    if is_workbook(data):
        tabs = {
            key: tab for key, tab in read_tabs(data, name, hidden=True).items() if any(map(any, tab.rows))
        }
        grids = [_of_tab(f"{name} [{key}]" if len(tabs) > 1 else name, key, tab) for key, tab in tabs.items()]
    else:
        text, guessed = table_text(data, name)
        if guessed:
            note(f"{name} is not Unicode, so it was read as Windows-1252.")
        grids = [_of_text(Grid(name, [], is_guessed=guessed), text, is_heading)]
    return [_split_if_pasted(grid, is_heading, note) for grid in grids if grid.rows]


def _of_tab(name: str, key: str, tab: Tab) -> Grid:
    filled = [(line, cells) for line, cells in enumerate(tab.rows, start=1) if any(cells)]
    width = max(len(cells) for _, cells in filled)
    for _, cells in filled:
        cells += [""] * (width - len(cells))
    grid, rows, covered = Grid(name, filled, key, is_hidden=tab.is_hidden), dict(filled), 0
    for (top, left), (bottom, right) in tab.merged:
        if top + 1 not in rows or left >= width or not (value := rows[top + 1][left]):
            continue
        lines, right = range(top + 1, min(bottom + 1, len(tab.rows)) + 1), min(right, width - 1)
        if (covered := covered + len(lines) * (right - left + 1)) > MAX_CELLS:
            raise BidcreditError(f"{name}: its merged cells overlap. Unmerge them, or save it as CSV.")
        for line in filter(rows.__contains__, lines):
            if right > left:
                grid.spans.setdefault(line, {})[left] = right
            if not rows[line][left]:
                rows[line][left] = value
                grid.copies.add((line, left))
    return grid


def _of_text(grid: Grid, text: str, is_heading: _IsHeading) -> Grid:
    candidates = list(candidates_in(text))
    if not candidates:
        raise BidcreditError(f"{grid.name} line 1: it is too long to be a header. Check the path.")
    line, separator, headings = max(
        candidates, key=lambda each: (sum(map(is_heading, each[2][:MAX_COLUMNS])), len(each[2]) > 1)
    )
    # Each title is split alone, so that a stray quote in one cannot take in the rows below.
    rows = [(number, cells) for number, mark, cells in candidates if mark == separator and number < line]
    rows += split_rows(text, grid.name, Header(line - 1, separator, headings, {}))
    return replace(grid, rows=[each for each in rows if any(each[1])], separator=separator)


def _split_if_pasted(grid: Grid, is_heading: _IsHeading, note: Note) -> Grid:
    """Lines of CSV that are pasted into a spreadsheet all land in its first column."""
    if any(any(cells[1:]) for _, cells in grid.rows):
        return grid
    lines = {line: cells[0] for line, cells in grid.rows}
    if not any(map(_A_WHOLE_LINE.search, lines.values())):
        return grid
    text = "\n".join(lines.get(line, "") for line in range(1, max(lines) + 1))
    if not any(sum(map(is_heading, cells[:MAX_COLUMNS])) >= 3 for _, _, cells in candidates_in(text)):
        return grid
    note(f"{grid.name}: whole lines were pasted into column A, so they were split into cells.")
    return _of_text(Grid(grid.name, [], grid.tab, "", grid.is_hidden, grid.is_guessed), text, is_heading)
