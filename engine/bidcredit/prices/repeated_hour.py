"""Tells the autumn hour that New York's clocks show twice apart, by the order of one location's rows."""

import numpy as np

from bidcredit.prices.series import Flags, Ints
from bidcredit.tariff.calendar import HOUR


def place_rows(earlier: Ints, later: Ints, versions: Ints) -> tuple[Ints, Flags]:
    """Each row's instant, given its two readings, and whether the order leaves it in doubt."""
    instants, doubtful = earlier.copy(), np.zeros(len(earlier), dtype=bool)
    twice = np.flatnonzero(earlier != later)
    apart = (np.diff(twice) > 1) | (np.abs(np.diff(earlier[twice])) >= HOUR)
    for rows in np.split(twice, np.flatnonzero(apart) + 1) if len(twice) else ():
        start = earlier[rows[0]] // HOUR * HOUR
        before, after = earlier[: rows[0]][-1:], earlier[rows[-1] + 1 :][:1]
        led_in = bool(((start - HOUR <= before) & (before < start)).any())
        led_out = bool(((start + 2 * HOUR <= after) & (after < start + 3 * HOUR)).any())
        # Newest first, the second hour may come first or, after a spreadsheet's sort, second.
        in_order = led_in or led_out or not (len(before) or len(after))
        second = _second_hour(earlier[rows], versions[rows], led_in and not len(after)) if in_order else None
        if second is None:
            doubtful[rows] = True
        else:
            instants[rows[second]] = later[rows[second]]
    return instants, doubtful


def _second_hour(stamps: Ints, versions: Ints, file_ends: bool) -> Flags | None:
    """Rows are in standard time from where the stamps start again, or else from each one's repeat."""
    rows, restarts = np.arange(len(stamps)), np.flatnonzero(np.diff(stamps) < 0)
    if len(restarts):
        return rows > restarts[0] if len(restarts) == 1 else None
    for keys in (stamps, np.column_stack([stamps, versions])):
        _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
        if (counts == 2).all():
            return ~np.isin(rows, first)
    return np.zeros(len(rows), dtype=bool) if file_ends and (counts == 1).all() else None
