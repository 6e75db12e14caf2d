"""Hours across, where each row of MW has a row of prices under it."""

from dataclasses import replace

from bidcredit.sheets.columns import meaning_of
from bidcredit.sheets.mapping import IGNORE
from bidcredit.sheets.table import Table, Unreadable

_LABELS_SEARCHED = 12


def with_prices_beside(table: Table) -> Table:
    """The same table with a price column for each hour. Any other table is returned as it is."""
    layout, width = table.layout, len(table.headings)
    if not layout.is_across or any(block.price is not None for block in layout.blocks):
        return table
    used = layout.meanings()
    unused = [
        at for at in range(min(width, _LABELS_SEARCHED)) if at not in used and table.names[at] != IGNORE
    ]
    label = next(
        (at for at in unused if {_part(cells, at) for _, cells in table.rows} >= {"mwh", "price"}), None
    )
    if label is None:
        return table
    keys, rows, above = [*layout.places.values(), *layout.kinds, *layout.locations], [], None
    for line, cells in table.rows:
        part = _part(cells, label)
        if len(cells) < width or any(cells[width:]):
            if part in ("mwh", "price"):
                raise Unreadable(line, "the row has more or fewer cells than the header. Mend it.")
            rows.append((line, cells))
        elif part != "price":
            rows.append((line, [*cells[:width], *[""] * len(layout.blocks)]))
        elif above is None or any(cells[at] not in ("", above[at]) for at in keys):
            raise Unreadable(line, "these prices are not under their bid's row of MW. Move them there.")
        else:
            above[width:] = [cells[block.mwh] for block in layout.blocks]
        above = rows[-1][1] if part == "mwh" else None
        if above:
            above[label] = ""
    headings = [*table.headings, *(f"{block.hour} Price" for block in layout.blocks)]
    return replace(table, headings=headings, rows=rows)


def _part(cells: list[str], at: int) -> str | None:
    meaning = meaning_of(cells[at]) if at < len(cells) else None
    return meaning.column if meaning and not meaning.block else None
