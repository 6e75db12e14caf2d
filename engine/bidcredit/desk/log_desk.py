"""The desk on a replayed log."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from datetime import datetime
from itertools import islice
from typing import cast

from bidcredit.analysis.partial_book import PartialBook, partial_book_of
from bidcredit.counting.replay import Replay
from bidcredit.desk.desk import Desk, SequenceId, concerns
from bidcredit.events.base import CustomerEvent, Event, ReceivedEvent
from bidcredit.events.lifecycle import BidSubmitted, SupportRatesPublished
from bidcredit.events.messages import RejectedEvent, RequirementChange
from bidcredit.events.parse import parse_event
from bidcredit.files.logs import Line
from bidcredit.ledger.book import Book
from bidcredit.ledger.changes.totals_change import TotalsChange
from bidcredit.ledger.facts.stored import RateTable, rate_table
from bidcredit.ledger.market.hours import market_hour
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, Month, instant
from bidcredit.tariff.rules import Rules


class LogDesk(Desk):
    is_live = False

    def __init__(
        self,
        lines: Iterable[Line],
        rules: Rules,
        as_of: datetime | None,
        remembers: Callable[[str], bool],
        rate_tables: Callable[[Iterable[Month]], list[Line]] = lambda _: [],
    ) -> None:
        """Events and changes take much memory, so they are kept only for the customers it `remembers`."""
        self.rules = rules
        rejected: list[RejectedEvent] = []
        self.left_out = rejected
        self._rate_tables = rate_tables
        self._remembers = remembers
        self._arrivals: list[ReceivedEvent] = []
        self._changes: dict[str, list[RequirementChange]] = defaultdict(list)
        replay = Replay(rules, as_of, None, rejected.append, self._note)
        replay.feed(lines)
        self._snapshots = replay.finish()
        self._ledger = replay.ledger

    def _note(self, arrival: ReceivedEvent, changes: Sequence[TotalsChange]) -> None:
        if not isinstance(arrival.event, CustomerEvent) or self._remembers(arrival.event.customer):
            self._arrivals.append(arrival)
        for change in changes:
            if self._remembers(change.customer):
                self._changes[change.customer].append(change.message())

    def now(self) -> Instant:
        return self._ledger.latest_time() or time.time_ns() // 1000

    async def snapshots(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
        names = self._snapshots if customers is None else customers
        return {name: self._snapshots[name] for name in names if name in self._snapshots}

    async def partial_book(
        self, customer: str, events: Sequence[Event], *, all_open: bool = False
    ) -> PartialBook:
        return partial_book_of(await self.book(customer), None if all_open else events)

    async def further_rates(self, events: Sequence[Event]) -> list[RateTable]:
        bids = (each for each in events if isinstance(each, BidSubmitted) and each.kind != "wheel")
        lines = await asyncio.to_thread(
            self._rate_tables, {market_hour(instant(bid.hour)).month for bid in bids}
        )
        return [rate_table(cast(SupportRatesPublished, parse_event(raw, self.rules))) for _, raw in lines]

    async def book(self, customer: str, bid_id: str | None = None) -> Book:
        return self._ledger.books.get(customer) or Book(customer, self._ledger.market)

    async def arrivals(self, customer: str) -> list[ReceivedEvent]:
        return [arrival for arrival in self._arrivals if concerns(arrival, customer)]

    async def changes(self, customer: str, before: SequenceId | None, limit: int) -> list[RequirementChange]:
        earlier = (
            each for each in reversed(self._changes.get(customer, [])) if not before or _place(each) < before
        )
        return list(islice(earlier, limit))

    async def follow(
        self, customer: str, after: SequenceId | None
    ) -> AsyncGenerator[RequirementChange | None]:
        yield None
        for change in self._changes.get(customer, []):
            if after and _place(change) > after:
                yield change
        await asyncio.Event().wait()

    async def every_change(self) -> AsyncGenerator[RequirementChange]:
        for changes in self._changes.values():
            for change in changes:
                yield change

    async def rejections(self) -> list[RejectedEvent]:
        return list(self.left_out)


def _place(change: RequirementChange) -> SequenceId:
    return change.generation, change.sequence
