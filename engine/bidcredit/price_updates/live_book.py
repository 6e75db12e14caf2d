"""The live engine, as updates see it: they read Redis, and send to Kafka."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar

from bidcredit.editions import rules_named
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.topics import Offsets
from bidcredit.files.logs import Line
from bidcredit.ledger.facts.stored import HourPrices
from bidcredit.price_updates.book import Bids, Market, Post, PricedBook
from bidcredit.settings import Settings
from bidcredit.store import layout, names
from bidcredit.store.store import Store, open_store
from bidcredit.stream.feed import RateLimit, feed
from bidcredit.stream.waiting import wait_until_counted
from bidcredit.tariff.calendar import SECOND, Instant, market_day

_T = TypeVar("_T")
_HOURS_AT_ONCE = 2000
# Every shard has a copy of the market's facts.
_SHARD = 0


class LiveBook(PricedBook):
    """Nothing remembers the switch, which lasts as long as this does."""

    def __init__(self, settings: Settings, archive: Path, tariff: str | None, locations: Path | None) -> None:
        self.settings, self.archive, self.tariff, self.locations = settings, archive, tariff, locations
        self.rules = rules_named(self._ask(Store.usable_meta).identity.tariff, tariff, locations)
        self._is_fetching = False
        self._sent: Offsets = {}

    def present(self) -> Instant:
        return time.time_ns() // 1000

    def market(self) -> Market:
        fields = self._ask(lambda store: store.client.hgetall(store.keys.market(_SHARD)))
        return Market.stored_as(fields, self.rules)

    def bids(self) -> Bids:
        async def read(store: Store) -> Bids:
            closed: set[bytes] = set()
            opened: set[bytes] = set()
            for customer in await store.customers_in():
                fields = await store.client.hkeys(store.keys.open(customer))
                opened.update(field.partition(b":")[0] for field in fields)
                closed |= await store.client.smembers(store.keys.hours(customer))
            days = {market_day(int(name) * SECOND) for name in closed | opened}
            return Bids(days, {int(name) * SECOND for name in opened})

        return self._ask(read)

    def priced_hours(self) -> list[Instant]:
        fields = self._ask(lambda store: store.client.hkeys(store.keys.prices(_SHARD)))
        return sorted(int(name) * SECOND for name in fields)

    def prices(self, hours: Iterable[Instant]) -> Iterator[HourPrices]:
        fields = map(names.hour_name, hours)
        while some := list(islice(fields, _HOURS_AT_ONCE)):
            stored = self._ask(lambda store: store.client.hmget(store.keys.prices(_SHARD), some))
            yield from layout.decode_prices(stored)

    def feed(self, what: Sequence[str], identity: str) -> Post:
        def post(lines: Sequence[Line], is_last: bool) -> list[RejectedEvent]:
            rejected: list[RejectedEvent] = []
            self._sent |= asyncio.run(
                feed(self.settings, lines, self.rules, rejected.append, RateLimit(), identity)
            ).ends
            return rejected

        return post

    def is_fetching(self) -> bool:
        return self._is_fetching

    def set_fetching(self, is_on: bool) -> None:
        self._is_fetching = is_on

    def opener(self) -> Callable[[], PricedBook]:
        return partial(LiveBook, self.settings, self.archive, self.tariff, self.locations)

    def wait_until_counted(self) -> None:
        if self._sent:
            self._ask(lambda store: wait_until_counted(self.settings, store, self._sent))
        self._sent = {}

    def close(self) -> None:
        """Each call has a connection of its own."""

    def _ask(self, question: Callable[[Store], Awaitable[_T]]) -> _T:
        async def ask() -> _T:
            async with open_store(self.settings) as store:
                await store.usable_meta()
                return await question(store)

        return asyncio.run(ask())
