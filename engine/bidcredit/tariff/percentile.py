"""The one way in which a percentile is taken."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import SupportsInt


def percentile(ordered: Sequence[SupportsInt], percent: Decimal) -> Fraction:
    """A spreadsheet's PERCENTILE.INC, exactly, of whole numbers in ascending order."""
    rank, share = divmod(Fraction(percent) / 100 * (len(ordered) - 1), 1)
    below, above = int(ordered[rank]), int(ordered[min(rank + 1, len(ordered) - 1)])
    return below + share * (above - below)
