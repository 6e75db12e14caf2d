"""Which bid an RTD interval takes, and which intervals are Supplemental Event Intervals."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from bidcredit.tariff.calendar import HOUR, SECOND, Instant

Pickup: TypeAlias = Literal["large_event", "max_gen", "max_gen_elsewhere"]

FOLLOWING_INTERVALS = 3


def bid_hour(start: Instant, cam: bool) -> Instant:
    """18.4.3: an interval at the end of an hour takes the next hour's bid."""
    into_hour = start % HOUR
    at_the_end = into_hour >= (50 if cam else 55) * 60 * SECOND
    return start - into_hour + (HOUR if at_the_end else 0)


def supplemental_events(pickups: Sequence[Pickup | None]) -> list[set[Pickup]]:
    """18.5.2: for each interval, the pickups called in it or in the three before."""
    return [
        {pickup for pickup in pickups[max(index - FOLLOWING_INTERVALS, 0) : index + 1] if pickup}
        for index in range(len(pickups))
    ]


def is_emergency(events: set[Pickup]) -> bool:
    """18.5.1.3. A maximum generation pickup is the emergency of section 4.4.4.1.2."""
    return bool(events - {"large_event"})
