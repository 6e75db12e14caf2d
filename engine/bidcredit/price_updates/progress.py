"""What an update says as it runs, and when it ends."""

from collections.abc import Callable
from typing import TypeAlias

from msgspec import Struct


class PriceProgress(Struct):
    """The step that is under way. `total` is 0 where its length is not known."""

    step: str
    done: int = 0
    total: int = 0


class PriceOutcome(Struct):
    """What was posted. An hour counts once for each market. `rates` are the months whose tables were."""

    new_hours: int = 0
    corrected_hours: int = 0
    rates: list[str] = []
    problems: list[str] = []
    notes: list[str] = []


OnProgress: TypeAlias = Callable[[PriceProgress], object]
