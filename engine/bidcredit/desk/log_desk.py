"""The desk on a replayed log."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import TypeVar, cast

from bidcredit.analysis.collateral import credit_over_time
from bidcredit.analysis.partial_book import PartialBook, partial_book_of
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.counting.reader_progress import sequence_id
from bidcredit.counting.rejection_notices import customer_of, where_of
from bidcredit.counting.replay import Replay
from bidcredit.desk.desk import Desk, SequenceId, concerns
from bidcredit.desk.timing import HeldBack, uncharged
from bidcredit.desk.verdict import BookDoubts, misspelt_in_book, some_of
from bidcredit.events.base import CustomerEvent, Event, ReceivedEvent
from bidcredit.events.credit import CreditPosted
from bidcredit.events.credit_changes import CreditChange
from bidcredit.events.lifecycle import BidSubmitted, SupportRatesPublished
from bidcredit.events.messages import RejectedEvent, RequirementChange
from bidcredit.events.parse import parse_event
from bidcredit.events.reports import BookRejection, CustomerCheck
from bidcredit.files.logs import Line
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.stored import RateTable, rate_table
from bidcredit.ledger.ledger import EventResult
from bidcredit.ledger.market.hours import market_hour
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, Month, in_new_york, instant
from bidcredit.tariff.rules import Rules

_Change = TypeVar("_Change", RequirementChange, CreditChange)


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
        self._credit_changes: dict[str, list[CreditChange]] = defaultdict(list)
        self._credits: dict[str, list[CreditPosted]] = defaultdict(list)
        self._noted = OpenRejections()
        replay = Replay(rules, as_of, None, rejected.append, self._note)
        self._held_back = HeldBack(as_of)
        replay.feed(self._held_back.watch(lines) if as_of else lines)
        self._snapshots = replay.finish()
        self._ledger, self.warnings = replay.ledger, replay.warnings
        self._last_hour = in_new_york(replay.last_hour)
        self._left_out_of: dict[str | None, list[BookRejection]] = defaultdict(list)
        """Under None, those that could be anyone's."""
        for each in rejected:
            customer = customer_of(each)
            whose = customer if customer in self._ledger.books else None
            self._left_out_of[whose].append(BookRejection(where_of(each), each.code, each.message))

    def _note(self, arrival: ReceivedEvent, result: EventResult) -> None:
        event, source, raw = arrival
        if isinstance(event, CustomerEvent) and not any(each.source == source for each in result.rejected):
            self._noted.observe(event.customer, event, raw, bool(result.entries))
            if isinstance(event, CreditPosted):
                self._credits[event.customer].append(event)
        if not isinstance(arrival.event, CustomerEvent) or self._remembers(arrival.event.customer):
            self._arrivals.append(arrival)
        for change in result.changes:
            if self._remembers(change.customer):
                self._changes[change.customer].append(change.message())
        for news in result.credit_news:
            if self._remembers(news.customer):
                self._credit_changes[news.customer].append(news.message())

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
            each
            for each in reversed(self._changes.get(customer, []))
            if not before or sequence_id(each) < before
        )
        return list(islice(earlier, limit))

    def follow(self, customer: str, after: SequenceId | None) -> AsyncGenerator[RequirementChange | None]:
        return _follow(self._changes.get(customer, []), after)

    def follow_credit(self, customer: str, after: SequenceId | None) -> AsyncGenerator[CreditChange | None]:
        return _follow(self._credit_changes.get(customer, []), after)

    async def every_change(self) -> AsyncGenerator[RequirementChange]:
        for changes in self._changes.values():
            for change in changes:
                yield change

    def last_hour(self) -> datetime:
        return self._last_hour

    async def doubts_about(self, customer: str) -> BookDoubts:
        own = [*self._left_out_of.get(customer, ())]
        own += [each.reported() for each in self._noted.by_customer.get(customer, {}).values()]
        reasons = []
        if own:
            reasons.append(
                f"In the book, {some_of(len(own), 'event')} rejected, so its requirement may be too low."
            )
        if anyones := len(self._left_out_of.get(None, ())):
            reasons.append(f"In the log, {some_of(anyones, 'line')} rejected that may bear on any customer.")
        # Far ahead of the rest could be a history with a gap in it, but not if that time has yet to come.
        reasons += [each.text for each in self.warnings if (each.dated or 0) > time.time_ns() // 1000]
        reasons += misspelt_in_book(customer, self._snapshots)
        return BookDoubts(own, reasons)

    def with_timing(self, doubts: BookDoubts, customer: str, check: CustomerCheck) -> BookDoubts:
        reasons = [*uncharged(check), *self._held_back.reasons(customer, check)]
        return doubts._replace(reasons=[*doubts.reasons, *reasons])

    async def credit_history(self, customer: str) -> list[tuple[datetime, Decimal]]:
        return list(credit_over_time(self._credits.get(customer, ()), self.now()))

    async def rejections(self) -> list[RejectedEvent]:
        return list(self.left_out)


async def _follow(changes: list[_Change], after: SequenceId | None) -> AsyncGenerator[_Change | None]:
    yield None
    for change in changes:
        if after and (change.generation, change.sequence) > after:
            yield change
    await asyncio.Event().wait()
