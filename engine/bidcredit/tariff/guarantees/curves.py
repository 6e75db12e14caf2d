"""The area under a bid curve."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple


class Step(NamedTuple):
    price: Fraction
    mw: Fraction


class Curve(NamedTuple):
    """Steps that begin at the minimum level. Below it the curve is zero, since that has a bid of its own."""

    minimum_mw: Fraction
    steps: tuple[Step, ...]

    @property
    def top_mw(self) -> Fraction:
        return self.minimum_mw + sum(step.mw for step in self.steps)

    def between(self, start_mw: Fraction, end_mw: Fraction) -> list[Step]:
        """The steps' parts from one level to another, cheapest first. Downward, their MW is negative."""
        low, high = sorted((start_mw, end_mw))
        sign = 1 if start_mw <= end_mw else -1
        parts, bottom = [], self.minimum_mw
        for price, mw in sorted(self.steps):
            if (overlap := min(high, bottom + mw) - max(low, bottom)) > 0:
                parts.append(Step(price, sign * overlap))
            bottom += mw
        return parts


def area(steps: Iterable[Step]) -> Fraction:
    return sum((price * mw for price, mw in steps), Fraction(0))
