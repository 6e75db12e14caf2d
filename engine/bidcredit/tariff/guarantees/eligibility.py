"""Whose commitments earn a generator a guarantee."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from bidcredit.tariff.calendar import Instant

Mode: TypeAlias = Literal["iso_fixed", "iso_flexible", "self_fixed", "self_flexible"]


class Commitment(NamedTuple):
    """An hour in which a generator was committed in real time."""

    hour: Instant
    mode: Mode
    minimum_mw: Fraction
    scheduled_mwh: Fraction
    for_reliability: bool
    """By an SRE, or Out-of-Merit."""
    authorized: bool
    """It ran only in Start-Up, Shutdown or Testing Periods."""


def is_self_committed(mode: Mode) -> bool:
    return mode in ("self_fixed", "self_flexible")


def qualifies(commitment: Commitment) -> bool:
    """18.4.1.1.1 and 18.4.1.1.2, for one hour."""
    if commitment.mode == "self_flexible":
        return commitment.minimum_mw <= commitment.scheduled_mwh
    return commitment.mode != "self_fixed"


def disqualifying(commitments: Sequence[Commitment]) -> list[Commitment]:
    """18.4.1.2: the hours that cost a generator the rest of its day."""
    return [each for each in commitments if not (qualifies(each) or each.for_reliability or each.authorized)]


def is_eligible_all_day(commitments: Sequence[Commitment]) -> bool:
    """If not, 18.4.1.1.3 leaves it the hours in which it was committed for reliability."""
    return any(map(qualifies, commitments)) and not disqualifying(commitments)


def allowed_start_delay(ten_minute_start: bool) -> int:
    """18.4.2, start-up proviso (i)(2) and (3), in minutes."""
    return 20 if ten_minute_start else 45
