"""Quantities as whole numbers of their smallest unit, so that no formula can lose a digit."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Final, TypeAlias

Mwh: TypeAlias = int
"""Thousandths of a MWh."""
Price: TypeAlias = int
"""Ten-thousandths of a dollar per MWh."""
Exact: TypeAlias = int
"""Unrounded money: a Mwh times a Price, which is ten-millionths of a dollar."""
Cents: TypeAlias = int

MWH_PLACES: Final = 3
PRICE_PLACES: Final = 4
DOLLAR_PLACES: Final = 2

_EXACT_PER_CENT: Final[int] = 10 ** (MWH_PLACES + PRICE_PLACES - DOLLAR_PLACES)
_TWO_DECIMALS: Final = [f".{units:02}" for units in range(100)]


def divide(numerator: int, denominator: int) -> int:
    """The quotient, rounded half away from zero. The denominator is positive."""
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return magnitude if numerator >= 0 else -magnitude


def to_cents(amount: Exact, divided_by: int = 1) -> Cents:
    """The single rounding that each term gets."""
    return divide(amount, _EXACT_PER_CENT * divided_by)


def nearest(number: Fraction) -> int:
    return divide(number.numerator, number.denominator)


def in_cents(amount: Fraction) -> Cents:
    """The single rounding of a term that was worked out in dollars."""
    return nearest(amount * 100)


def from_cents(amount: Cents) -> Exact:
    return amount * _EXACT_PER_CENT


@lru_cache(maxsize=1 << 16)
def scaled(number: Decimal, places: int) -> int:
    """`number` in units of 10**-places. The caller's decimal context plays no part."""
    numerator, denominator = number.as_integer_ratio()
    return divide(numerator * 10**places, denominator)


def unscaled(units: int, places: int) -> Decimal:
    return Decimal(f"{units}e-{places}")


def hundredths(units: int) -> str:
    """With two decimals, as money and percentages are written."""
    if units < 0:
        return "-" + hundredths(-units)
    return str(units // 100) + _TWO_DECIMALS[units % 100]


def dollars(amount: Cents) -> Decimal:
    return Decimal(hundredths(amount))
