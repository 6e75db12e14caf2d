"""Each customer's totals over time, thinned to a bounded number of points."""

import asyncio
import logging
from collections import defaultdict
from contextlib import aclosing
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from bidcredit.desk.desk import Desk, Place
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RequirementChange

MOST_POINTS = 1000

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 2


class Point(Struct, frozen=True):
    """The totals that are not zero, from `at` until the next point."""

    at: datetime
    totals: dict[str, Decimal]
    credit_posted: Decimal | None


class Timelines:
    def __init__(self) -> None:
        self._points: dict[str, list[Point]] = defaultdict(list)
        self._seen: dict[str, Place] = {}

    def of(self, customer: str) -> list[Point]:
        return list(self._points.get(customer, ()))

    async def follow(self, desk: Desk) -> None:
        while True:
            try:
                async with aclosing(desk.every_change()) as changes:
                    async for change in changes:
                        self.add(change)
                return
            except BidcreditError as error:
                _log.warning("The timelines are stale", extra={"reason": error})
                await asyncio.sleep(_RETRY_SECONDS)

    def add(self, change: RequirementChange) -> None:
        place = change.generation, change.sequence
        if place <= self._seen.get(change.customer, (0, 0)):
            return
        self._seen[change.customer] = place
        points, at = self._points[change.customer], change.at
        # A late event changes the totals now, whenever it is dated.
        if points and at <= points[-1].at:
            at = points.pop().at
        points.append(Point(at, change.totals, change.credit.posted if change.credit else None))
        if len(points) > MOST_POINTS:
            points[:] = _thinned(points)


def _thinned(points: list[Point]) -> list[Point]:
    """Of each short stretch of time, its peak and its last point, so that no high is lost from view."""
    start, stretch = points[0].at, (points[-1].at - points[0].at) / (MOST_POINTS // 4)
    by_stretch: dict[int, list[Point]] = defaultdict(list)
    for point in points:
        by_stretch[int((point.at - start) / stretch)].append(point)
    kept = []
    for some in by_stretch.values():
        peak = max(some, key=lambda point: point.totals.get("operating_requirement", Decimal(0)))
        kept += [peak] if peak is some[-1] else [peak, some[-1]]
    return kept
