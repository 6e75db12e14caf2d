"""The books of a live engine: its store in Redis, and its topics in Kafka."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from pathlib import Path

from bidcredit.counting.replay import Replay
from bidcredit.desk.desk import Desk
from bidcredit.desk.live_desk import LiveDesk
from bidcredit.editions import EDITIONS, load_rules, rules_named
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent
from bidcredit.files.cells import Note
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.settings import Settings
from bidcredit.sources.options import SourceOptions
from bidcredit.sources.source import BookSource, OnBytes
from bidcredit.store.shard_marks import reasons_behind
from bidcredit.store.store import open_store
from bidcredit.stream.history import read_inputs
from bidcredit.tariff.notes import tariff_notes


class LiveSource(BookSource):
    def __init__(self, settings: Settings, options: SourceOptions, note: Note) -> None:
        super().__init__(options, note)
        self._settings = settings

    def feed_into(self, replay: Replay, on_bytes: OnBytes | None = None) -> None:
        """From the input topics. It joins no group, writes to no topic and never opens Redis."""

        async def feed() -> None:
            async for record, judged in read_inputs(self._settings, replay.rules):
                if on_bytes:
                    on_bytes(len(record.value or b""))
                if isinstance(judged, RejectedEvent):
                    replay.reject(judged)
                elif judged:
                    replay.apply(*judged)

        asyncio.run(feed())

    @asynccontextmanager
    async def desk(self, remembers: Callable[[str], bool]) -> AsyncIterator[Desk]:
        tariff, locations = self.options.tariff, self.options.locations
        if self.as_of:
            raise BidcreditError("as-of: the live books are as of now. Give a log with it.")
        if self.options.prices and not self._has_batch:
            raise BidcreditError("prices: they fill in logs and sheets, not the live books. Give a log too.")
        async with open_store(self._settings) as store:
            name = (await store.usable_meta()).identity.tariff
            rules = rules_named(name, str(tariff) if tariff else None, Path(locations) if locations else None)
            desk = LiveDesk(self._settings, store, rules)
            try:
                yield desk
            finally:
                await desk.close()

    async def totals(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
        """They are stored, so they can be read without the file that the store's rules may come from."""
        async with open_store(self._settings) as store:
            identity = (await store.usable_meta()).identity
            for text in await reasons_behind(store, identity.partitions):
                self._note(text)
            extended = identity.tariff.partition("+")[0]
            for text in tariff_notes(load_rules(extended)) if extended in EDITIONS else ():
                self._note(text)
            return await store.snapshots(customers)
