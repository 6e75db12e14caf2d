"""What the blocks across a row are for, and how large each is, where their own cells do not say."""

import re
from contextlib import suppress
from decimal import Decimal

from bidcredit.events.refusal import quote
from bidcredit.files.numbers import BadCell
from bidcredit.files.workbook import Numeric
from bidcredit.sheets.columns import HOURS, is_cumulative
from bidcredit.sheets.layout import Block
from bidcredit.sheets.sheet import BadRow, Sheet
from bidcredit.sheets.table import Table, Unreadable
from bidcredit.sheets.titles import says, text_of

_CUMULATIVE = re.compile(r"(?i)(?<!not )(?<!non-)\bcumulative")
_OF_A_BID = (*HOURS, "customer", "bid_id", "date", "time_zone", "market", "revision")
_NEGATIVE = re.compile(r"[-(\u2212\u2013]")


def label_blocks(table: Table) -> None:
    """Blocks add up to one bid, unless zones or kinds stand over them. Each is for those on its right."""
    layout = table.layout
    if layout.is_across or len(layout.blocks) < 2:
        return
    columns = {at for block in layout.blocks for at in (block.mwh, block.price)}
    for line, cells in (*table.top_titles, *table.titles):
        over = {at: cell for at, cell in enumerate(cells) if at in columns and cell}
        said = {cell: says((line, [cell])) for cell in over.values()}
        if len(labels := sorted(filter(said.get, said))) < 2:
            continue
        starts = sorted(map(_start, layout.blocks))
        is_aligned = starts[0] in over and over.keys() <= set(starts) and (line, cells) in table.titles
        for column, is_known in (("kind", layout.has_kinds), ("location", layout.has_locations)):
            if is_aligned and not is_known and all(each.keys() == {column} for each in said.values()):
                layout.blocks = [
                    _labelled(each, column, over[max(at for at in over if at <= _start(each))])
                    for each in layout.blocks
                ]
                break
        else:
            first, second, *_ = map(quote, labels)
            raise Unreadable(
                line, f"{first} and {second} stand over different blocks. Give each its own rows."
            )


def are_cumulative(table: Table) -> bool:
    """Whether each block's MW include those before it. A title's word for it is not enough to go by."""
    blocks, mapped = table.layout.blocks, table.mapping.cumulative
    headed = {is_cumulative(table.names[block.mwh]) for block in blocks}
    if mapped is not None or headed == {True}:
        return mapped is not False
    lines = [line for line, cells in table.sayings() if _CUMULATIVE.search(text_of(cells))]
    if True in headed or (lines and not table.layout.is_across):
        problem = (
            "it says 'cumulative', but blocks add up. Give each block's own MW, or put cumulative = true "
            "(or false) in a --mapping file."
        )
        raise Unreadable(min(lines, default=table.line), problem)
    return False


def make_incremental(sheet: Sheet) -> None:
    """Each block of a bid keeps only what it adds to the one before it, across the row or down the rows."""
    sheet.note(f"{sheet.name}: its MW were read as cumulative, so each block is the rise from the last.")
    so_far: dict[tuple[str, ...], Decimal] = {}
    for row in sheet.rows:
        bid = tuple(row.cells.get(column, "") for column in _OF_A_BID)
        with suppress(BadCell):
            mwh, before = row.number("mwh"), so_far.get(bid, Decimal(0))
            if mwh > before:
                row.cells["mwh"], so_far[bid] = Numeric(mwh - before), mwh
            elif before:
                problem = f"{mwh} is not above the {before} before it, as cumulative MW must be. Mend it."
                row.problem = row.problem or BadRow(row, "mwh", problem)


def signed(mwh: str, table: Table) -> tuple[str, str]:
    """The size, and the kind that the mapping gives its sign."""
    mapping = table.mapping
    if not (mapping.negative_mw and _NEGATIVE.search(mwh)):
        return mwh, mapping.positive_mw or ""
    size = re.sub(r"^[-\u2212\u2013]|-$|^\((.*)\)$", r"\1", mwh, count=1)
    return type(mwh)(size), mapping.negative_mw


def _start(block: Block) -> int:
    return block.mwh if block.price is None else min(block.mwh, block.price)


def _labelled(block: Block, column: str, label: str) -> Block:
    return block._replace(kind=label) if column == "kind" else block._replace(location=label)
