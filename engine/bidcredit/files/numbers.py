"""A number in a table's cell, exactly."""

import re
from decimal import Decimal

from bidcredit.tariff.units import scaled

# Two places at most, so 1.234 is refused rather than taken for either a fraction or a thousand.
_PLAIN = re.compile(r"[+-]?([0-9]{1,12}([.,][0-9]{1,2})?|\.[0-9]{1,2})")
_EXPONENT = re.compile(r"[+-]?[0-9]([.,][0-9]{1,20})?[eE][+-]?[0-9]{1,3}")


def hundredths(text: str) -> int | None:
    """None unless it is a whole number of hundredths, written like 22.16, 22,16 or 2.216E+01."""
    if not (_PLAIN.fullmatch(text) or _EXPONENT.fullmatch(text)):
        return None
    number = Decimal(text.replace(",", "."))
    return None if 100 % number.as_integer_ratio()[1] else scaled(number, 2)
