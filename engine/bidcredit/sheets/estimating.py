"""What `--estimate` adds to the events that were read: the setting, the prices and the clock."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from heapq import merge
from typing import Any, TypeAlias

from bidcredit.events.base import CustomerEvent
from bidcredit.events.estimates import DefaultEstimatesSet, PricesPosted
from bidcredit.events.lifecycle import ClockAdvanced
from bidcredit.events.messages import Source, encode
from bidcredit.events.parse import validate_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import read_time
from bidcredit.files.cells import Note
from bidcredit.files.logs import Line
from bidcredit.tariff.calendar import SECOND, Instant, in_new_york, instant, market_day
from bidcredit.tariff.estimates import paid_at, settles_at
from bidcredit.tariff.rules import Rules

Dated: TypeAlias = tuple[Instant, Line]
PriceEvents: TypeAlias = Callable[[Callable[[date], bool], Instant | None], tuple[Iterator[Dated], Instant]]
"""Takes a test of which market days are wanted, and the present if the events go to a book that is kept.

It returns them in time order, and the time of the last price of any day.
"""

# Dated early, so that --as-of keeps it and a setting that someone sent outranks it.
_SINCE = datetime(1999, 1, 2, tzinfo=UTC)
_NAME = "--estimate"
BIDS_BETWEEN_PRICES = 10_000


def default_setting() -> Line:
    event = {"type": "default_estimates_set", "at": _SINCE, "lifecycle": True, "payments": True}
    return Source(_NAME, 1), encode(event)


class Estimating:
    """`live` is for events that go to a book that is kept, where none may be dated after the present."""

    def __init__(
        self, prices: PriceEvents | None, rules: Rules, note: Note, *, live: bool, has_as_of: bool
    ) -> None:
        self.every_day = True
        """Whether all the prices are wanted, or only those of the days that the events name."""
        self._prices, self._rules, self._note = prices, rules, note
        self._live, self._has_as_of = live, has_as_of
        self._days: set[date] = set()
        self._latest: Instant = 0
        self._has_prices = False
        self._days_given: set[date] = set()
        self._bids_waiting = 0

    def setting(self) -> Line:
        return default_setting()

    def watch(self, fields: dict[str, Any], *, moves_clock: bool) -> None:
        """Only an event that could matter is checked, so that a bad one cannot move the clock."""
        with suppress(Refusal):
            if "bid_id" in fields and "hour" in fields:
                self._days.add(market_day(instant(read_time(fields["hour"]))))
                self._bids_waiting += fields.get("type") == "bid_submitted"
            self._has_prices |= fields.get("type") == "prices_posted"
            at = instant(read_time(fields.get("at")))
            if not moves_clock or (at <= self._latest and fields.get("type") != "default_estimates_set"):
                return
            event = validate_event(fields, self._rules)
            if isinstance(event, DefaultEstimatesSet) and not (event.lifecycle and event.payments):
                self._note(
                    f"A default_estimates_set among the events outranks {_NAME}, from its own time on."
                )
            if isinstance(event, CustomerEvent | ClockAdvanced | PricesPosted):
                self._latest = max(self._latest, min(at, _now()) if self._live else at)

    def through(self, log: Iterable[Line]) -> Iterator[Line]:
        """Its lines, which are watched as they come. A long log has the prices of its past days put in.

        Or all its bids would be open, and so in memory, until its end.
        """
        for line in log:
            yield line
            if self._prices and self._bids_waiting >= BIDS_BETWEEN_PRICES:
                self._bids_waiting = 0
                if past := {day for day in self._days - self._days_given if settles_at(day) <= self._latest}:
                    self._days_given |= past
                    yield from (each for _, each in self._prices(past.__contains__, self._present())[0])

    def among(self, events: Iterable[Dated]) -> Iterator[Line]:
        """The events, with prices and clock readings in their places. All others must have been watched."""
        prices: Iterator[Dated] = iter(())
        end = self._latest
        if self._prices:
            prices, last = self._prices(self._is_wanted, self._present())
            end = max(end, last)
        elif not (self._has_prices or self._live):
            self._note(f"{_NAME} has no --prices. Only prices_posted events can advance the bids.")
        # With these, each settlement and payment makes its change at its own time.
        steps = {step(day) for day in self._days for step in (settles_at, paid_at)}
        times = sorted({at for at in (*steps, end) if 0 < at <= end})
        clock = [
            (at, (Source(_NAME, number), encode({"type": "clock_advanced", "at": in_new_york(at)})))
            for number, at in enumerate(times, start=2)
        ]
        yield from (line for _, line in merge(events, prices, clock, key=lambda each: each[0]))
        if end and not (self._has_as_of or self._live):
            self._note(
                f"Estimated as of {in_new_york(end):%Y-%m-%d %H:%M %Z}, "
                "the later of the last event and the last price."
            )

    def _is_wanted(self, day: date) -> bool:
        return (self.every_day or day in self._days) and day not in self._days_given

    def _present(self) -> Instant | None:
        return _now() if self._live else None


def _now() -> Instant:
    return int(time.time()) * SECOND
