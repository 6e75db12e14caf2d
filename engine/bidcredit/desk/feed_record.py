"""What was fed to the books, and taking some of it back, whichever host keeps them."""

import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple, TypeAlias

from msgspec import Struct

from bidcredit.counting.undone import Undone, event_id, is_an_undo, undated
from bidcredit.errors import BidcreditError, NotFound
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import quote
from bidcredit.events.undo import FeedUndone
from bidcredit.files.feed_identity import FETCHED_PREFIX
from bidcredit.files.logs import Line
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant

MOST_AT_ONCE = 200
_MOST_SHOWN = 5
_MOST_TEXT = 400

Progress: TypeAlias = Callable[[int], None]
"""Hears how many more events have been gone through."""
Visit: TypeAlias = Callable[[Source, bytes], None]


class FedFiles(Struct):
    """One feed. It came `times` times, with `events` each time, and last at `fed_at`."""

    id: str
    what: list[str]
    fed_at: datetime
    events: int
    times: int = 1
    is_finished: bool = True
    undone_at: datetime | None = None
    undone_events: int = 0


class FedEvent(Struct):
    """One event, as it was sent. A long one is cut short."""

    id: str
    feed_id: str | None
    where: str
    text: str
    is_undone: bool


class Books(NamedTuple):
    snapshots: dict[str, TotalsSnapshot]
    clock: Instant


class UndoPlan(NamedTuple):
    undos: list[FeedUndone]
    """Empty if all that was named is undone already."""
    events: int
    first_events: list[FedEvent]
    notes: list[str]


class FeedRecord(ABC):
    @abstractmethod
    async def feeds(self) -> list[FedFiles]:
        """Newest first, and without what `undos` tells."""

    @abstractmethod
    async def undos(self) -> list[FeedUndone]: ...

    @abstractmethod
    async def scan(self, visit: Visit) -> None:
        """Every event, oldest first, with its feed in its source."""

    @abstractmethod
    async def without(self, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
        """The books as they are, and as they would be. It changes nothing."""

    @abstractmethod
    async def take_back(self, undos: Sequence[FeedUndone], progress: Progress) -> tuple[Books, Books]:
        """The books as they were, and as they now are."""

    async def listing(self, *, with_fetched: bool = False) -> list[FedFiles]:
        """Fetched prices come many times a day, and would bury the rest."""
        feeds = {
            each.id: each
            for each in await self.feeds()
            if with_fetched or not each.id.startswith(FETCHED_PREFIX)
        }
        for undo in {(each.feed_id, each.event_id): each for each in await self.undos()}.values():
            if feed := feeds.get(undo.feed_id or ""):
                feed.undone_events += undo.event_id is not None
                feed.undone_at = feed.undone_at if undo.event_id else undo.at
        return list(feeds.values())

    async def find(self, words: Sequence[str], limit: int) -> tuple[int, list[FedEvent]]:
        """Those with every word in their text, file or feed: their number, and the newest, newest first."""
        wanted, undone = [each.casefold() for each in words], Undone(await self.undos())
        found: deque[Line] = deque(maxlen=limit)
        count = 0

        def visit(source: Source, raw: bytes) -> None:
            nonlocal count
            text = f"{source.feed or ''} {source.file or ''} {raw.decode(errors='replace')}".casefold()
            if all(each in text for each in wanted) and not is_an_undo(raw):
                found.append((source, raw))
                count += 1

        await self.scan(visit)
        described = (_described(source, raw, undone) for source, raw in reversed(found))
        unique = list({each.id: each for each in described}.values())
        return count - len(found) + len(unique), unique

    async def plan(self, ids: Sequence[str]) -> UndoPlan:
        """`ids` are of feeds or of events."""
        if not 0 < len(ids) <= MOST_AT_ONCE:
            raise BidcreditError(f"Give from 1 to {MOST_AT_ONCE} IDs to undo at a time.")
        feeds, undone = {each.id: each for each in await self.feeds()}, Undone(await self.undos())
        chosen = _Chosen(ids, set(feeds), undone)
        await self.scan(chosen.visit)
        for unknown in (each for each in ids if each not in chosen.known):
            raise NotFound(f"There is no feed or event {quote(unknown)}. `bidcredit undo` lists the feeds.")
        notes = [f"{each} is undone already." for each in dict.fromkeys(ids) if each not in chosen.undos]
        if chosen.undos:
            await self.scan(chosen.visit_twin)
        return UndoPlan(
            list(chosen.undos.values()), len(chosen.ids), chosen.first, [*notes, *chosen.twins(feeds)]
        )


class _Chosen:
    """The events that some IDs name, and their twins: the same events in other feeds, which still count."""

    def __init__(self, ids: Sequence[str], feeds: set[str], undone: Undone) -> None:
        self._feeds, self._events, self._undone = set(ids) & feeds, set(ids) - feeds, undone
        self._at = datetime.fromtimestamp(int(time.time()), UTC)
        self.known = set(self._feeds)
        self.undos = {each: self._undo(each, None) for each in sorted(self._feeds - undone.feeds)}
        self.ids: set[int] = set()
        self.first: list[FedEvent] = []
        self._contents: set[int] = set()
        self._twins: Counter[str | None] = Counter()

    def visit(self, source: Source, raw: bytes) -> None:
        if not (name := self._name_of(source, raw)) or is_an_undo(raw):
            return
        self.known.add(name)
        if self._undone.covers(source, raw) or (key := hash(event_id(source, raw))) in self.ids:
            return
        if name in self._events:
            self.undos[name] = self._undo(source.feed, name)
        self.ids.add(key)
        if b'"clock_advanced"' not in raw:
            self._contents.add(hash(undated(raw)))
        if len(self.first) < _MOST_SHOWN:
            self.first.append(_described(source, raw, self._undone))

    def visit_twin(self, source: Source, raw: bytes) -> None:
        is_twin = hash(undated(raw)) in self._contents
        if is_twin and not (self._name_of(source, raw) or self._undone.covers(source, raw)):
            self._twins[source.feed] += 1

    def twins(self, feeds: dict[str, FedFiles]) -> Iterator[str]:
        for name, count in self._twins.most_common(_MOST_SHOWN):
            feed = feeds.get(name or "")
            where = f"in feed {feed.id} ({', '.join(feed.what)})" if feed else "in no feed"
            yield f"The same events also came {where}, and {count:,} there still count{'s' * (count == 1)}."
        if (more := len(self._twins) - _MOST_SHOWN) > 0:
            yield f"And in {more:,} more."

    def _name_of(self, source: Source, raw: bytes) -> str | None:
        name = event_id(source, raw) if self._events else None
        if name in self._events:
            return name
        return source.feed if source.feed in self._feeds else None

    def _undo(self, feed: str | None, event: str | None) -> FeedUndone:
        return FeedUndone(type="feed_undone", at=self._at, feed_id=feed, event_id=event)


def undo_lines(undos: Sequence[FeedUndone]) -> list[Line]:
    events = (each.model_dump(exclude_defaults=True) for each in undos)
    return [(Source("undo", number), encode(each)) for number, each in enumerate(events, start=1)]


def _described(source: Source, raw: bytes, undone: Undone) -> FedEvent:
    text = raw[: _MOST_TEXT * 4].decode(errors="replace")
    where = Source(source.file, source.line) if source.file else source
    shown = text if len(text) <= _MOST_TEXT else f"{text[:_MOST_TEXT]}..."
    return FedEvent(event_id(source, raw), source.feed, str(where), shown, undone.covers(source, raw))
