"""Finds the tables on a tab: under titles, with a header of one or two rows, one below another."""

import re
from collections import Counter

from bidcredit.errors import BidcreditError
from bidcredit.files.cells import Numbered
from bidcredit.files.header import MAX_TITLE_LINES, plain
from bidcredit.sheets.columns import bare_hour, meaning_of
from bidcredit.sheets.event_columns import is_event_heading
from bidcredit.sheets.grids import MAX_COLUMNS, Grid
from bidcredit.sheets.mapping import TabMapping
from bidcredit.sheets.table import Table
from bidcredit.sheets.titles import NUMBERINGS, changes_what_follows, still_holding
from bidcredit.sheets.units import is_figure

MAX_TABLES = 2_000

_FEWEST_KNOWN = 3
_HOURS_IN_A_DAY = 23
_NOT_OF_FLOW = re.compile(r"(?i)trade|deal|entry|settlement|invoice")


def tables_in(grid: Grid, mapping: TabMapping) -> list[Table]:
    """The first is under the top line that has headings for bids, or else the most that are known."""
    candidates, index, end = [], 0, min(MAX_TITLE_LINES, len(grid.rows))
    while index < end:
        table, after = _header_at(grid, mapping, index)
        table.titles = grid.rows[:index] + table.titles
        if _heads_bids(table, after):
            return _divided(table, after)
        line, cells = grid.rows[index]
        candidates += [
            (Table(grid, mapping, line, cells[:MAX_COLUMNS], grid.rows[:index]), index + 1),
            (table, after),
        ]
        index = after
    return _divided(*max(candidates, key=lambda each: sum(map(is_heading, each[0].names))))


def is_heading(text: str) -> bool:
    return bool(meaning_of(text)) or is_event_heading(text)


def is_of_bids(table: Table) -> bool:
    layout = table.layout
    return bool(layout.blocks) and layout.has_hours and _known(table) >= _FEWEST_KNOWN


def _heads_bids(table: Table, after: int) -> bool:
    """Also where only its lower row would, so that what the upper one adds is never passed over."""
    line, cells = table.grid.rows[after - 1]
    lower = Table(table.grid, table.mapping, line, cells[:MAX_COLUMNS])
    return is_of_bids(table) or (lower.headings != table.headings and is_of_bids(lower))


def _divided(first: Table, index: int) -> list[Table]:
    """A further header begins a new table. So does a line, such as `DECs`, that says what a column would."""
    grid, tables = first.grid, [first]
    labels: list[Numbered] = []

    def begin(table: Table) -> None:
        if len(tables) == MAX_TABLES:
            raise BidcreditError(
                f"{grid.name} line {table.line}: it has over {MAX_TABLES:,} tables. Split it up."
            )
        table.titles, table.top_titles = labels + table.titles, first.titles
        table.inherited = still_holding(tables[-1].inherited + tables[-1].titles, table.titles)
        del table.inherited[:-MAX_TITLE_LINES]
        tables.append(table)
        labels.clear()

    while index < len(grid.rows):
        last, (line, cells) = tables[-1], grid.rows[index]
        has_figures = any(map(is_figure, cells))
        is_units = not (last.rows or labels) and cells != last.headings and grid.units_in(line, cells)
        if not is_units and (not has_figures or cells == last.headings or _counts_hours(cells)):
            table, after = _header_at(grid, first.mapping, index)
            if _heads_bids(table, after) or _is_all_headings(table):
                is_repeat = list(map(plain, table.headings)) == list(map(plain, last.headings))
                if labels or table.titles or not is_repeat:
                    begin(table)
                index = after
                continue
        index += 1
        if not is_units and _is_label(cells, has_figures) and len(labels) < MAX_TITLE_LINES:
            labels.append((line, cells))
            continue
        if labels and changes_what_follows(labels, last) and is_of_bids(last):
            begin(Table(grid, last.mapping, labels[-1][0], last.headings))
        tables[-1].rows += [*labels, (line, cells)]
        labels.clear()
    tables[-1].rows += labels
    return tables


def _is_label(cells: list[str], has_figures: bool) -> bool:
    filled = list(filter(None, cells))
    if filled[0].endswith(":") and meaning_of(filled[0]):
        return True
    return not has_figures and (len(filled) <= 2 or bool(meaning_of(filled[0])))


def _is_all_headings(table: Table) -> bool:
    known = sum(map(is_heading, table.names))
    return known >= _FEWEST_KNOWN and 3 * known >= 2 * sum(map(bool, table.headings))


def _counts_hours(cells: list[str]) -> bool:
    return len(cells) > _HOURS_IN_A_DAY and "|1|2|3|4|5|" in "|".join(cells) and bool(meaning_of(cells[0]))


def _header_at(grid: Grid, mapping: TabMapping, index: int) -> tuple[Table, int]:
    """With the index of the row after it. What a header of two rows leaves of the upper one is a title."""
    line, cells = grid.rows[index]
    single = Table(grid, mapping, line, cells[:MAX_COLUMNS])
    for lower_line, lower in grid.rows[index + 1 : index + 2]:
        if lower_line == line + 1 and (joined := _joined(single.headings, lower[:MAX_COLUMNS])):
            headings, rest = joined
            double = Table(grid, mapping, lower_line, headings, [(line, rest)] if any(rest) else [])
            is_better = is_of_bids(double) and _known(double) > _known(single)
            if is_better or not (
                is_of_bids(single) or (_is_all_headings(single) and any(map(is_figure, lower)))
            ):
                return double, index + 2
    return single, index + 1


def _joined(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]] | None:
    """Headings that repeat, as MW and Price do, or are bare numbers, are told apart by the row above."""
    counts, headings, rest, group = Counter(lower), [], upper.copy(), ""
    hours = [bare_hour(each) for each in lower]
    is_label = upper[0] != lower[0] and meaning_of(upper[0]) and not meaning_of(f"{upper[0]} {lower[0]}")
    is_title = bool(lower[0]) and (not any(upper[1:]) or (is_label and sum(map(bool, upper)) == 2))
    is_a_day = sum(hour is not None for hour in hours) >= _HOURS_IN_A_DAY
    changed = False
    for at, (below, hour) in enumerate(zip(lower, hours, strict=True)):
        above = upper[at] if at < len(upper) and not is_title else ""
        heading = below or above
        if hour is not None:
            group = above or group
            prefix = next((each for each, words in NUMBERINGS.items() if re.search(words, group)), None)
            heading = f"{prefix}{hour}" if prefix and not re.search(r"\d", group) else heading
        elif counts[below] > 1 and meaning_of(below):
            if (group := above or group) and group != below:
                heading = f"Block {group} {below}" if group.isdigit() else f"{group} {below}"
        else:
            group = ""
            if above and below and _changes(above, below):
                heading = f"{above} {below}"
        changed |= heading != below and (bool(below) or is_a_day)
        if above and (heading != below or above == below):
            rest[at] = ""
        headings.append(heading)
    return (headings, rest) if changed else None


def _changes(above: str, below: str) -> bool:
    """As `Hour` does `Ending`, and `Cleared` does `MW`."""
    both, lower = meaning_of(f"{above} {below}"), meaning_of(below)
    if lower and lower.column == "date" and _NOT_OF_FLOW.fullmatch(above):
        return True
    return both is not None and both != lower


def _known(table: Table) -> int:
    return len(table.layout.meanings())
