"""A command's or a function's argument."""

from collections.abc import Callable
from typing import TypeVar

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import Refusal

_T = TypeVar("_T")


def read_option(name: str, value: object, read: Callable[[object], _T]) -> _T:
    """Reads an argument by the rules for an event's field."""
    try:
        return read(value)
    except Refusal as refusal:
        raise BidcreditError(f"{name}: {refusal.message}") from None
