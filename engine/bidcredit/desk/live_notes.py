"""Finds what a feed's sender must hear, from the live books as they stand before each lot is sent."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Hashable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Self

from msgspec.structs import replace
from redis.exceptions import RedisError

from bidcredit.counting.feed_notes import FeedNotes, fact_key
from bidcredit.counting.undone import Undone
from bidcredit.errors import BidcreditError
from bidcredit.events.base import CustomerEvent, ReceivedEvent
from bidcredit.events.estimates import PricesPosted
from bidcredit.events.lifecycle import ClockAdvanced, PositionEvent
from bidcredit.events.rejections import RejectionEvent
from bidcredit.ledger.facts.reading import position_update_of
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.ledger.outranking import outranking_time
from bidcredit.settings import Settings
from bidcredit.store import layout, names
from bidcredit.store.loading import load_market
from bidcredit.store.partial_books import read_partial_book
from bidcredit.store.store import Store, open_store
from bidcredit.stream.records import partition_of
from bidcredit.tariff.calendar import Instant, instant
from bidcredit.tariff.rules import Rules

_CONNECT_SECONDS = 2
_MOST_LOOKED_UP = 50_000
_MOST_REMEMBERED = 500_000
_UNKNOWN = "Whether later-dated versions in the book outrank these events is not known."


class LiveNotes:
    """With no store, it can only compare the feed with itself."""

    def __init__(self, identity: str, rules: Rules) -> None:
        self.notes = FeedNotes(identity)
        self._identity, self._rules = identity, rules
        self._store: Store | None = None
        self._market, self._undone, self._partitions = MarketData(rules), Undone(), 1
        self._clocks: dict[str, Instant] = {}
        """As they were before the feed. Only an event that is dated earlier can be outranked by the book."""
        self._sent: dict[Hashable, Instant] = {}
        self._looked_up = 0

    @classmethod
    @asynccontextmanager
    async def open(cls, settings: Settings, identity: str, rules: Rules) -> AsyncIterator[Self]:
        """Feeding needs only Kafka, so it goes on if Redis cannot be read."""
        self = cls(identity, rules)
        async with AsyncExitStack() as stack:
            try:
                async with asyncio.timeout(_CONNECT_SECONDS):
                    store = await stack.enter_async_context(open_store(settings))
                await self.use(store)
            except (BidcreditError, RedisError, TimeoutError) as error:
                self._give_up(str(error) or "Redis does not answer.")
            yield self

    async def use(self, store: Store) -> None:
        if meta := await store.meta():
            ledger = await load_market(store, 0, self._rules)
            self._store, self._partitions = store, meta.identity.partitions
            self._market, self._undone = ledger.market, Undone.in_ledger(ledger)
            self.notes.compare_with(self._undone)

    async def see(self, lot: list[ReceivedEvent]) -> None:
        counting = [each for each in lot if not self._is_undone(each)]
        self.notes.undone += len(lot) - len(counting)
        counting = [each for each in counting if not isinstance(each.event, ClockAdvanced | RejectionEvent)]
        in_book: dict[int, Instant] = {}
        try:
            in_book = await self._outranked_by_book(self._store, counting) if self._store else {}
        except (BidcreditError, RedisError) as error:
            self._give_up(str(error))
        if len(self._sent) > _MOST_REMEMBERED:
            self._sent.clear()
        for number, (event, source, _) in enumerate(counting):
            key, at = fact_key(event), instant(event.at)
            latest = self._sent[key] = max(at, self._sent.get(key, 0))
            is_whole = not (isinstance(event, PricesPosted) or getattr(event, "series", None))
            self.notes.see(event, source, in_book.get(number) or (latest if latest > at and is_whole else 0))

    async def _outranked_by_book(self, store: Store, lot: list[ReceivedEvent]) -> dict[int, Instant]:
        """By their places in the lot."""
        found, doubtful = {}, defaultdict[str, list[int]](list)
        hours = {instant(each.event.hour) for each in lot if isinstance(each.event, PricesPosted)}
        stored = await store.client.hmget(store.keys.prices(0), [0, *map(names.hour_name, hours)])
        self._market.prices.forget()
        self._market.prices.restore(layout.decode_prices(stored))
        for number, (event, _, _) in enumerate(lot):
            if not isinstance(event, CustomerEvent):
                found[number] = outranking_time(None, self._market, event)
            elif instant(event.at) < await self._clock_of(store, event.customer):
                doubtful[event.customer].append(number)
        for customer, numbers in doubtful.items():
            if (looked_up := self._looked_up + len(numbers)) > _MOST_LOOKED_UP:
                self._give_up(f"Only the first {self._looked_up:,} that could be were looked up.")
                break
            self._looked_up, events = looked_up, [lot[number].event for number in numbers]
            partition = partition_of(customer, self._partitions)
            part = await read_partial_book(store, partition, customer, self._rules, events, all_open=False)
            book = part.book()
            for number, event in zip(numbers, events, strict=True):
                update = position_update_of(event) if isinstance(event, PositionEvent) else event
                found[number] = outranking_time(book, book.market, update)
        return found

    async def _clock_of(self, store: Store, customer: str) -> Instant:
        if customer not in self._clocks:
            summary = layout.decode_summary(
                await store.client.hget(store.keys.facts(customer), names.SUMMARY)
            )
            self._clocks[customer] = max(summary.latest_at, summary.held_at)
        return self._clocks[customer]

    def _is_undone(self, arrival: ReceivedEvent) -> bool:
        return bool(self._undone) and self._undone.covers(
            replace(arrival.source, feed=self._identity), arrival.raw
        )

    def _give_up(self, reason: str) -> None:
        self._store = None
        self.notes.others.append(f"{_UNKNOWN} {reason}")
