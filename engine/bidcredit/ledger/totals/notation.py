"""Numbers as they are written in a formula. They have no thousands separators, since Max(a, b) has commas."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from bidcredit.tariff.units import MWH_PLACES, PRICE_PLACES, Cents, Mwh, Price, nearest, unscaled

Number = Fraction | Decimal | int

_MOST_PLACES = 12


@lru_cache(maxsize=1 << 12)
def plain(number: Number, places: int = 0, before: str = "") -> str:
    """With at least `places` decimals. A negative number is in brackets, so it can follow an operator."""
    units = nearest(Fraction(number) * 10**_MOST_PLACES)
    whole, _, fraction = f"{unscaled(abs(units), _MOST_PLACES):f}".partition(".")
    text = f"{before}{whole}.{fraction.rstrip('0').ljust(places, '0')}".rstrip(".")
    return f"(-{text})" if units < 0 else text


def usd(number: Number) -> str:
    return plain(number, 2, "$")


def cents(amount: Cents) -> str:
    return usd(Fraction(amount, 100))


def price(units: Price) -> str:
    return usd(unscaled(units, PRICE_PLACES))


def mwh(units: Mwh) -> str:
    return f"{plain(unscaled(units, MWH_PLACES))} MWh"


def mw(number: Number) -> str:
    return f"{plain(number)} MW"


def greatest(*choices: str) -> str:
    return f"Max({', '.join(choices)})" if choices[1:] else choices[0]


def added(parts: Iterable[str]) -> str:
    return f"({' + '.join(parts) or 0})"
