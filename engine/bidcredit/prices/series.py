"""Prices as arrays, and the choice among several for one time."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from bidcredit.prices.formats import Column, Dataset
from bidcredit.tariff.locations import Location

Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
_Key = TypeVar("_Key")

NO_VERSION = 0
DISPUTED = -(10**12)
"""In place of a price. Were the row dropped, the next interval would seem to cover its time."""


class Series(NamedTuple):
    """One location's prices in time order."""

    location: Location
    instants: Ints
    cents: Ints


class Key(NamedTuple):
    dataset: Dataset
    column: Column
    location: Location


class Prices(NamedTuple):
    instants: Ints
    cents: Ints
    versions: Ints

    def take(self, rows: Ints | Flags) -> "Prices":
        return Prices(self.instants[rows], self.cents[rows], self.versions[rows])


class Conflict(NamedTuple):
    rows: tuple[int, int]
    """The first two that disagree."""
    times: int


def distinct(values: Ints) -> Ints:
    """As np.unique, which is many times slower on values that are mostly in order."""
    ordered = np.sort(values, kind="stable")
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def joined(parts: Sequence[Prices]) -> Prices:
    return Prices(*map(np.concatenate, zip(*parts, strict=True)))


def sharing(found: Iterable[tuple[_Key, Prices]]) -> Iterator[tuple[_Key, Prices]]:
    """Locations mostly have the same times and versions. One copy of those saves most of the memory."""
    last = None
    for key, prices in found:
        if (
            last
            and np.array_equal(last.instants, prices.instants)
            and np.array_equal(last.versions, prices.versions)
        ):
            prices = last._replace(cents=prices.cents)
        yield key, (last := prices)


def settle(prices: Prices) -> tuple[Prices, Conflict | None]:
    """One price for each time, in order. The latest version wins, and the rest must agree.

    A price with no version is not known to be older or newer than any other.
    """
    if (prices.instants[1:] > prices.instants[:-1]).all():
        return prices, None
    order = np.lexsort((-prices.versions, prices.instants))
    instants, cents, versions = prices.take(order)
    starts = np.append(True, np.diff(instants) > 0)
    first, time = np.flatnonzero(starts), np.cumsum(starts) - 1
    current = (versions == versions[first][time]) | (versions == NO_VERSION)
    differs = current & (cents != cents[first][time])
    settled = Prices(instants[first], cents[first], versions[first])
    settled.cents[time[differs]] = DISPUTED
    rows = np.flatnonzero(differs & ~np.isin(time, time[cents == DISPUTED]))
    if not len(rows):
        return settled, None
    one, other = sorted((int(order[first[time[rows[0]]]]), int(order[rows[0]])))
    return settled, Conflict((one, other), len(np.unique(time[rows])))
