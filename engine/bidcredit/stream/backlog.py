"""Whether every event that has waited its limit is counted, judged from looks at the topics and the store."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, NamedTuple

from bidcredit.events.topics import Offsets, Topic

GRACE_SECONDS = 10
"""How long an event may wait to be counted."""
FORWARDING_HOPS = 2
"""A market event can be forwarded twice: to the partition that judges it, and from there to the rest."""


class Look(NamedTuple):
    """Its parts are read in this order."""

    at: float
    counted: Offsets
    unsent: set[tuple[int, int]]
    """As `Store.counted` gives them."""
    ends: Offsets
    """High watermarks, so that what lies behind an open transaction is due too."""


@dataclass
class _Due:
    """What has to be counted before all that was sent by `at` is in the totals."""

    at: float
    ends: Offsets
    unsent: set[tuple[int, int]] | None = None
    hops: int = 0

    def is_met(self, look: Look) -> bool:
        if not has_reached(look.counted, self.ends):
            return False
        # A shard sends one commit before it makes the next, so a later one need not be waited for.
        self.unsent = look.unsent if self.unsent is None else self.unsent & look.unsent
        if self.unsent:
            return False
        if self.hops == FORWARDING_HOPS:
            return True
        self.ends = self.ends | {key: end for key, end in look.ends.items() if key[0] is Topic.FORWARDED}
        self.unsent, self.hops = None, self.hops + 1
        return self.is_met(look)


class Backlog:
    """Holds the workers to where the topics ended a while ago, since a busy market is never all counted."""

    def __init__(self) -> None:
        self._waiting: list[_Due] = []
        self._met: _Due | None = None
        self._first_at: float | None = None
        self._last_at = 0.0

    def note(self, look: Look) -> None:
        if self._first_at is None or look.at - self._last_at > GRACE_SECONDS:
            self._first_at = look.at
        self._last_at = look.at
        waiting = [each for each in self._waiting if look.at - each.at <= GRACE_SECONDS]
        waiting.append(_Due(look.at, look.ends))
        self._met = max(
            (each for each in waiting if each.is_met(look)), key=attrgetter("at"), default=self._met
        )
        self._waiting = [each for each in waiting if not self._met or each.at > self._met.at]

    def judge(self, now: float, counted: Offsets) -> Literal["current", "behind", "unknown"]:
        """`counted` is as of now, since Redis may have gone back since the last look."""
        if self._met and not has_reached(counted, self._met.ends):
            return "behind"
        if self._met and now - self._met.at <= GRACE_SECONDS:
            return "current"
        if self._first_at is None or now - self._last_at > GRACE_SECONDS / 2:
            return "unknown"
        # What was there at the first look may have waited a moment or a week.
        return "behind" if now - self._first_at >= GRACE_SECONDS else "unknown"


def has_reached(counted: Offsets, ends: Offsets) -> bool:
    return all(counted.get(place, 0) >= end for place, end in ends.items())
