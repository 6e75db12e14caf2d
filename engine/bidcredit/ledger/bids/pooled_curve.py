"""A bid curve that blocks join and leave, and whose greatest payment is found without reading them all.

Its prices are kept in bands of about the square root of their number. A search passes over each band that
could not win even at its highest price, and a band that stays as it is learns which price wins when.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Final

from bidcredit.tariff.curves import Block
from bidcredit.tariff.units import Exact, Mwh, Price

_LEAST_TO_SPLIT: Final = 128
_SCANS_BEFORE_LEARNING: Final = 6
"""Learning a band costs about as much as that many readings of it."""


class _Band:
    """Neighbouring prices, in rising order, each with the quantity bid at it."""

    def __init__(self, prices: list[Price], sizes: list[Mwh]) -> None:
        self.prices = prices
        self.sizes = sizes
        self.lowest: Price = 0
        self.highest: Price = 0
        self.total: Mwh = sum(sizes)
        self._scans = 0
        self._winners: list[Block] = []
        self._wins_from: list[Mwh] = []
        self._last_above: Mwh = 0
        self._last_payment: Exact = 0
        self.changed()

    def changed(self) -> None:
        self._scans = 0
        if self.prices:
            self.lowest, self.highest = self.prices[0], self.prices[-1]

    def add(self, price: Price, mwh: Mwh) -> None:
        index = bisect_left(self.prices, price)
        if index == len(self.prices) or self.prices[index] != price:
            self.prices.insert(index, price)
            self.sizes.insert(index, mwh)
        elif size := self.sizes[index] + mwh:
            self.sizes[index] = size
        else:
            del self.prices[index], self.sizes[index]
        self.total += mwh
        self.changed()

    def split(self) -> "_Band":
        """Gives up its upper half."""
        half = len(self.prices) // 2
        upper = _Band(self.prices[half:], self.sizes[half:])
        del self.prices[half:], self.sizes[half:]
        self.total -= upper.total
        self.changed()
        return upper

    def ceiling(self, above: Mwh) -> Exact:
        """No price of the band pays more, if `above` clears at higher prices."""
        if not self._scans:
            return self.highest * (above + self.total)
        more = above - self._last_above
        return self._last_payment + more * (self.highest if more > 0 else self.lowest)

    def best(self, above: Mwh) -> Block:
        """The price that pays most, and the quantity there."""
        self._scans += 1
        if self._scans == _SCANS_BEFORE_LEARNING + 1:
            self._learn()
        if self._scans <= _SCANS_BEFORE_LEARNING:
            price, quantity = self._scan(above)
        else:
            price, own = self._winners[bisect_right(self._wins_from, above)]
            quantity = above + own
        self._last_above, self._last_payment = above, price * quantity
        return price, quantity

    def _scan(self, above: Mwh) -> Block:
        quantity = above + self.total
        best_price, best_quantity, greatest = self.lowest, quantity, self.lowest * quantity
        for price, size in zip(self.prices, self.sizes):  # noqa: B905, since mypyc would make a slower loop
            if price * quantity > greatest:
                best_price, best_quantity, greatest = price, quantity, price * quantity
            quantity -= size
        return best_price, best_quantity

    def _learn(self) -> None:
        """A payment is a line in `above`, whose slope is its price. This finds the lines' upper envelope."""
        winners: list[Block] = []
        wins_from: list[Mwh] = []
        quantity = self.total
        for price, size in zip(self.prices, self.sizes):  # noqa: B905
            while winners:
                lower, more = winners[-1]
                overtakes_at = -((price * quantity - lower * more) // (price - lower))
                if not wins_from or overtakes_at > wins_from[-1]:
                    wins_from.append(overtakes_at)
                    break
                winners.pop()
                wins_from.pop()
            winners.append((price, quantity))
            quantity -= size
        self._winners, self._wins_from = winners, wins_from


class PooledCurve:
    def __init__(self) -> None:
        self.total: Mwh = 0
        self._bands: list[_Band] = []
        self._starts: list[Price] = []
        """Where each band after the first begins."""
        self._abridged: list[Block] | None = None
        self._abridged_less: Mwh = 0
        self._price: Price = 0
        self._quantity: Mwh = 0
        """What clears at `_price`, which won last time. The next search has that to beat."""

    def count(self, blocks: Sequence[Block], sign: int) -> None:
        """With a sign of -1, takes out blocks that were counted."""
        self._abridged = None
        for price, mwh in blocks:
            self.total += sign * mwh
            # No other block can give the greatest payment, or add to the quantity of one that does.
            if price > 0 and mwh:
                self._add(price, sign * mwh)
            if price >= self._price > 0:
                self._quantity += sign * mwh

    def abridged(self, less: Mwh = 0) -> list[Block]:
        """Two blocks with the curve's total, and its `greatest_payment` when `less` is taken off."""
        if self._abridged is None or less != self._abridged_less:
            self._search(less)
            self._abridged = [(self._price, self._quantity), (0, self.total - self._quantity)]
            self._abridged_less = less
        return self._abridged

    def _add(self, price: Price, mwh: Mwh) -> None:
        if not self._bands:
            self._bands.append(_Band([], []))
        index = bisect_right(self._starts, price)
        band = self._bands[index]
        band.add(price, mwh)
        if len(band.prices) > max(_LEAST_TO_SPLIT, len(self._bands)):
            self._bands.insert(index + 1, band.split())
            self._starts.insert(index, self._bands[index + 1].lowest)
        elif not band.prices:
            del self._bands[index]
            if self._starts:
                del self._starts[max(index - 1, 0)]

    def _search(self, less: Mwh) -> None:
        if self._quantity <= less:
            self._price = self._quantity = 0
        greatest, quantity = self._price * (self._quantity - less), -less
        for band in reversed(self._bands):
            above = quantity
            quantity += band.total
            if band.highest * quantity > greatest and band.ceiling(above) > greatest:
                price, there = band.best(above)
                if price * there > greatest:
                    self._price, self._quantity, greatest = price, there + less, price * there
