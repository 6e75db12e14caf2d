"""Which rows make up each position. A position is counted with all of its rows or not at all."""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from bidcredit.files.cells import Row
from bidcredit.sheets.sheet import BadRow, Sheet
from bidcredit.tariff.calendar import Instant, market_day


class Key(NamedTuple):
    customer: str
    bid_id: str
    hour: Instant


def group_rows(sheet: Sheet) -> tuple[dict[Key, list[Row]], list[BadRow]]:
    positions: dict[Key, list[Row]] = defaultdict(list)
    strays: list[tuple[int, BadRow]] = []
    keys: dict[int, Key] = {}
    for index, row in enumerate(sheet.rows):
        try:
            if row.fault:
                raise BadRow(row, None, f"{row.fault[0].upper()}{row.fault[1:]}.")
            key = Key(sheet.required(row, "customer"), sheet.required(row, "bid_id"), sheet.hour(row))
        except BadRow as bad:
            strays.append((index, bad))
        else:
            positions[key].append(row)
            keys[index] = key
    by_id: dict[str, list[Key]] = defaultdict(list)
    for key in positions:
        by_id[key.bid_id].append(key)
    problems = []
    for index, stray in strays:
        problems.append(stray)
        beside = [keys[each] for each in (index - 1, index + 1) if each in keys]
        bid_id = ""
        with suppress(BadRow):
            bid_id = sheet.required(stray.row, "bid_id")
        # With no ID to go by, a row can only be told by where it is.
        trusted = bid_id and (bid_id in by_id or not stray.row.fault)
        for key in by_id.get(bid_id, []) if trusted else beside:
            if key in positions and _may_belong(sheet, stray.row, key, positions[key][0]):
                message = f"Line {stray.row.line} may be a block of this bid, so it was left out. Mend that."
                problems.append(BadRow(positions.pop(key)[0], "bid_id", message))
    return positions, problems


def _may_belong(sheet: Sheet, stray: Row, key: Key, sibling: Row) -> bool:
    """Only a cell that can be read rules it out."""
    with suppress(BadRow):
        if not stray.fault and sheet.required(stray, "customer") != key.customer:
            return False
    with suppress(BadRow):
        return sheet.hour(stray) == key.hour
    with suppress(BadRow):
        return sheet.day(stray) == market_day(key.hour)
    own, other = (row.cells[sheet.hour_column] for row in (stray, sibling))
    return (
        bool(stray.fault) or not (own.isdigit() and other.isdigit()) or own.lstrip("0") == other.lstrip("0")
    )
