"""Each customer's totals over time, thinned to a bounded number of points."""

import asyncio
import logging
import math
import time
from bisect import bisect
from collections import defaultdict
from contextlib import aclosing
from datetime import datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from bidcredit.desk.desk import Desk, SequenceId
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RequirementChange
from bidcredit.tariff.calendar import instant

MOST_POINTS = 1000
WHOLE_POINTS = 500
"""The newest, which are never thinned."""

_log = logging.getLogger(__name__)
_STRETCHES = 200
_RETRY_SECONDS = 2
_CATCH_UP_SECONDS = 10
_POLL_SECONDS = 0.02


class Point(Struct, frozen=True):
    """The totals that are not zero, from `at` until the next point."""

    at: datetime
    totals: dict[str, Decimal]
    credit_posted: Decimal | None


class Timelines:
    def __init__(self) -> None:
        self._points: dict[str, list[Point]] = defaultdict(list)
        self._seen: dict[str, SequenceId] = {}

    def of(self, customer: str) -> list[Point]:
        return list(self._points.get(customer, ()))

    async def current(self, desk: Desk, customer: str) -> list[Point]:
        """Up to the customer's last change, since a part would pass for the whole."""
        if (await desk.snapshot(customer)).sequence != self._seen.get(customer, (0, 0))[1]:
            deadline = time.monotonic() + _CATCH_UP_SECONDS
            for last in await desk.changes(customer, None, 1):
                while self._seen.get(customer, (0, 0)) < (last.generation, last.sequence):
                    if time.monotonic() > deadline:
                        raise BidcreditError("The timelines are still being read. Try again shortly.")
                    await asyncio.sleep(_POLL_SECONDS)
        return self.of(customer)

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
        if points and instant(at) <= instant(points[-1].at):
            at = points.pop().at
        points.append(Point(at, change.totals, change.credit.posted if change.credit else None))
        if len(points) > MOST_POINTS:
            points[:] = _thinned(points)


def with_credit(points: list[Point], history: list[tuple[datetime, Decimal]] | None) -> list[Point]:
    """The credit by its own dates, wherever in a log it came. Its changes get points, if there is room."""
    if not (points and history):
        return points
    times, changes = [point.at for point in points], [at for at, _ in history]
    between = sorted({at for at in changes if at > times[0]} - set(times), reverse=True)
    added = [replace(points[bisect(times, at) - 1], at=at) for at in between[: MOST_POINTS - len(points)]]
    amounts = [None, *(amount for _, amount in history)]
    return [
        replace(point, credit_posted=amounts[bisect(changes, point.at)])
        for point in sorted(points + added, key=lambda point: point.at)
    ]


def _thinned(points: list[Point]) -> list[Point]:
    """The first point and the newest, and between them each stretch's peak and last point.

    Stretches lengthen with age, so that every range that ends now is drawn about as finely.
    """
    older, end = points[1:-WHOLE_POINTS], instant(points[-1].at)
    youngest = end - instant(older[-1].at)
    span = math.log((end - instant(points[0].at)) / youngest)
    by_stretch: dict[int, list[Point]] = defaultdict(list)
    for point in older:
        by_stretch[int(math.log((end - instant(point.at)) / youngest) / span * _STRETCHES)].append(point)
    kept = points[:1]
    for some in by_stretch.values():
        peak = max(some, key=lambda point: point.totals.get("operating_requirement", Decimal(0)))
        kept += [peak] if peak is some[-1] else [peak, some[-1]]
    return kept + points[-WHOLE_POINTS:]
