"""Bid curves, as exports and wheels use them."""

from collections.abc import Sequence
from typing import TypeAlias

from bidcredit.tariff.units import Exact, Mwh, Price

Block: TypeAlias = tuple[Price, Mwh]


def total_mwh(blocks: Sequence[Block]) -> Mwh:
    total = 0
    for _, mwh in blocks:
        total += mwh
    return total


def greatest_payment(blocks: Sequence[Block], less: Mwh = 0) -> Exact:
    """The most that a buyer could owe: the greatest, over its bid prices, of quantity times price.

    The quantity at a price is all that would clear there, which is the blocks priced at or above it.
    `less` is taken off each quantity. The result is never negative.
    """
    bid_at: dict[Price, Mwh] = {}
    for price, mwh in blocks:
        bid_at[price] = bid_at.get(price, 0) + mwh
    greatest = 0
    quantity = 0
    for price in sorted(bid_at, reverse=True):
        quantity += bid_at[price]
        greatest = max(greatest, max(quantity - less, 0) * price)
    return greatest
