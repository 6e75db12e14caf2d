"""The live engine's record of feeds, which is its input topics."""

from collections import Counter
from collections.abc import Sequence

from bidcredit.counting.replay import Replay
from bidcredit.counting.undone import Undone
from bidcredit.desk.feed_record import (
    UNDO,
    Books,
    FedFiles,
    FeedRecord,
    Progress,
    Visit,
    add_name,
    note_undoer,
    undo_lines,
)
from bidcredit.errors import BidcreditError
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.topics import INPUTS, Offsets
from bidcredit.events.undo import FeedUndone
from bidcredit.settings import Settings
from bidcredit.store import layout, names
from bidcredit.store.loading import load_market
from bidcredit.store.store import Store
from bidcredit.stream.feed import RateLimit, feed
from bidcredit.stream.history import read_inputs, read_records, read_undos
from bidcredit.stream.waiting import current_ends, wait_until_counted
from bidcredit.tariff.calendar import SECOND, in_new_york
from bidcredit.tariff.rules import Rules

_MOST_FILES = 20
_SLOWEST_RECOUNT = 2000
"""Records a second."""


class LiveRecord(FeedRecord):
    def __init__(self, settings: Settings, store: Store, rules: Rules) -> None:
        self._settings, self._store, self._rules = settings, store, rules

    async def feeds(self) -> list[FedFiles]:
        """A retry is known by its first record's coming again."""
        feeds: dict[str, FedFiles] = {}
        firsts: dict[str, object] = {}
        records: Counter[str] = Counter()
        undos = []
        async for _, topic, record in read_records(self._settings, INPUTS, None):
            source = record.source
            if (name := source.feed) is None:
                if source.file == UNDO:
                    undos.append(record)
                continue
            at, which = in_new_york(record.sent_ms // 1000 * SECOND), (topic, source.file, source.line)
            known = feeds[name] = feeds.pop(name) if name in feeds else FedFiles(name, [], at, 0, 0)
            known.times += firsts.setdefault(name, which) == which and (not known.times or at > known.fed_at)
            records[name] += 1
            known.fed_at, known.events = at, -(-records[name] // known.times)
            if source.file and source.file not in known.what and len(known.what) < _MOST_FILES:
                known.what.append(source.file)
            add_name(known.by, source.by)
        for record in undos:
            note_undoer(feeds, record.raw, record.source.by)
        return list(reversed(feeds.values()))

    async def undos(self) -> list[FeedUndone]:
        return await read_undos(self._settings, self._rules, None)

    async def scan(self, visit: Visit) -> None:
        async for _, _, record in read_records(self._settings, INPUTS, None):
            visit(record.source, record.raw)

    async def without(self, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
        """Both are replayed, since the workers may be behind."""
        ends = await current_ends(self._settings)
        return await self._replayed(ends, (), progress), await self._replayed(ends, undos, progress)

    async def take_back(self, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
        settings, store = self._settings, self._store
        ends, partitions = await current_ends(settings), (await store.usable_meta()).identity.partitions
        before = await self.books()
        fed = await feed(settings, undo_lines(undos), self._rules, lambda _: None, RateLimit())
        await wait_until_counted(
            settings, store, fed.ends, sum(ends.values()) * partitions // _SLOWEST_RECOUNT
        )
        undone = Undone.in_ledger(await load_market(store, 0, self._rules))
        if any(each.feed_id not in (*undone.feeds, *undone.events) for each in undos):
            raise BidcreditError("The workers did not accept the undo. `bidcredit rejected` says why.")
        return before, await self.books()

    async def _replayed(self, ends: Offsets, undos: Sequence[FeedUndone], progress: Progress) -> Books:
        replay = Replay(self._rules, None, None, lambda _: None)
        async for _, judged in read_inputs(self._settings, self._rules, ends, undos):
            if isinstance(judged, ReceivedEvent):
                replay.apply(*judged)
            progress(1)
        return Books(replay.finish(), replay.ledger.latest_time())

    async def books(self) -> Books:
        store = self._store
        snapshots, times = await store.snapshots(), [(await load_market(store, 0, self._rules)).market.clock]
        for customer in snapshots:
            summary = layout.decode_summary(
                await store.client.hget(store.keys.facts(customer), names.SUMMARY)
            )
            times += summary.latest_at, summary.held_at
        return Books(snapshots, max(times))
