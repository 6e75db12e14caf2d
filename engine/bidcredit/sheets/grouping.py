"""Which rows make up each position. A position is counted with all of its rows or not at all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from bidcredit.sheets.columns import NUMBERS, RESULTS
from bidcredit.sheets.hour_column import HourColumn
from bidcredit.sheets.limits import Allowance
from bidcredit.sheets.outcomes import RowRefusal
from bidcredit.sheets.sheet import BadRow, Row
from bidcredit.tariff.calendar import Instant, market_day

_OF_ONE_HOUR = (*RESULTS, *(each for each in NUMBERS if "lbmp" in each or "rtc" in each))


class Key(NamedTuple):
    customer: str
    bid_id: str
    hour: Instant


class _Stray(NamedTuple):
    """A row whose position cannot be told. Only a cell that can be read rules one out."""

    bad: BadRow
    place: int
    column: HourColumn


def group_rows(
    tables: Iterable[HourColumn], allowance: Allowance
) -> tuple[dict[Key, list[Row]], list[RowRefusal]]:
    positions: dict[Key, list[Row]] = defaultdict(list)
    strays: list[_Stray] = []
    keys: list[tuple[Key, ...]] = []
    for column in tables:
        for row in column.sheet.rows:
            try:
                keys.append(_keys_of(row, column))
            except BadRow as bad:
                strays.append(_Stray(bad, len(keys), column))
                keys.append(())
            allowance.spend(len(keys[-1]) - 1, row.sheet.name, row.line)
            for key in keys[-1]:
                positions[key].append(row)
        keys.append(())
    return positions, list(_with_their_kin(strays, positions, keys)) if strays else []


def _keys_of(row: Row, column: HourColumn) -> tuple[Key, ...]:
    if row.fault:
        raise BadRow(row, None, row.fault)
    customer = row.required("customer")
    if row.problem and "id_derived" in row.cells and not row.cells["bid_id"]:
        raise row.problem
    bid_id, hours = row.required("bid_id"), column.hours(row)
    row.hour_count = len(hours)
    if len(hours) > 1:
        row.sheet.note(f"{row.sheet.name}: a row with a range of hours bids its quantity in each of them.")
    if len(hours) > 1 or row.sheet.has_hours_across:
        for name in filter(row.cells.get, _OF_ONE_HOUR):
            problem = "The row is for several hours, and this is for one. Give each hour its own row."
            row.problem = row.problem or BadRow(row, name, problem)
    return tuple(Key(customer, bid_id, hour) for hour in hours)


def _with_their_kin(
    strays: list[_Stray], positions: dict[Key, list[Row]], keys: list[tuple[Key, ...]]
) -> Iterator[RowRefusal]:
    """It takes from `positions` each that a stray may belong to."""
    by_id: dict[tuple[object, ...], list[Key]] = defaultdict(list)
    for key, rows in positions.items():
        for customer in (key.customer, None):
            for when in _whens(key, rows[0]):
                by_id[key.bid_id, customer, when].append(key)
    ids = {key.bid_id for key in positions}
    for bad, index, column in strays:
        row, bid_id, customer = bad.row, "", None
        with suppress(BadRow):
            bid_id = row.required("bid_id")
        with suppress(BadRow):
            customer = None if row.fault else row.required("customer")
        hours, whens = _when(row, column)
        yield RowRefusal(bad, "bid_submitted", hours[0] if len(hours) == 1 else None)
        if bid_id and (bid_id in ids or not row.fault):
            kin = [key for when in whens for key in by_id.pop((bid_id, customer, when), ())]
        elif not row.fault and ("id_derived" in row.cells or not _has_digits(row, column)):
            continue
        else:
            # With no ID to go by, a row can only be told by where it is.
            beside = [key for key in keys[index - 1] + keys[index + 1] if key in positions]
            kin = [
                key
                for key in beside
                if customer in (None, key.customer) and _whens(key, positions[key][0]) & whens
            ]
        for key in filter(positions.__contains__, kin):
            first = positions.pop(key)[0]
            message = (
                f"L{row.named_from(first)[1:]} may be a block of this bid, so it was left out. Mend that."
            )
            yield RowRefusal(BadRow(first, "bid_id", message), "bid_submitted", key.hour)


def _has_digits(row: Row, column: HourColumn) -> bool:
    return any(map(str.isdigit, row.cells["mwh"] + row.cells.get("price", "") + row.cells[column.column]))


def _when(row: Row, column: HourColumn) -> tuple[list[Instant], set[object]]:
    """Its hours, and the most that is known of them, as `_whens` would have it."""
    with suppress(BadRow):
        return (hours := column.hours(row)), set(hours)
    with suppress(BadRow):
        return [], {row.day()}
    label = row.cells[column.column]
    return [], {label.lstrip("0"), "no number"} if label.isdigit() and not row.fault else {None}


def _whens(key: Key, row: Row) -> set[object]:
    label = next(filter(None, map(row.cells.get, ("hour_beginning", "hour_ending", "hour"))))
    return {None, key.hour, market_day(key.hour), label.lstrip("0") if label.isdigit() else "no number"}
