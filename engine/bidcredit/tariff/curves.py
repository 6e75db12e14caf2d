"""Bid curves, as exports and wheels use them."""

from collections.abc import Iterable
from typing import TypeAlias

from bidcredit.tariff.units import Exact, Mwh, Price

Block: TypeAlias = tuple[Price, Mwh]


def total_mwh(blocks: Iterable[Block]) -> Mwh:
    total = 0
    for _, mwh in blocks:
        total += mwh
    return total


def greatest_payment(blocks: Iterable[Block], less: Mwh = 0) -> Exact:
    """The most that a buyer could owe: the greatest, over its bid prices, of quantity times price.

    The quantity at a price is all that would clear there, which is the blocks priced at or above it.
    `less` is taken off each quantity. The result is never negative.
    """
    greatest = 0
    quantity = 0
    for price, mwh in sorted(blocks, reverse=True):
        quantity += mwh
        greatest = max(greatest, max(quantity - less, 0) * price)
    return greatest
