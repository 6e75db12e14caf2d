"""What was fed to the books, and taking some of it back, whichever host keeps them."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple, TypeAlias

from msgspec import Struct

from bidcredit.counting.undone import Undone, event_id, is_an_undo
from bidcredit.events.decode import decode_object
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import Refusal
from bidcredit.events.undo import FeedUndone
from bidcredit.files.feed_identity import FETCHED_PREFIX
from bidcredit.files.logs import Line
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant

UNDO = "undo"
"""What an undo's own feed and lines are called."""

_MOST_TEXT = 400

Progress: TypeAlias = Callable[[int], None]
"""Hears how many more events have been gone through."""
Visit: TypeAlias = Callable[[Source, bytes], None]


class FedFiles(Struct):
    """One feed. It came `times` times, with `events` each time, and last at `fed_at`.

    `by` names those who sent it, and `undone_by` those who undid it or any of its events.
    """

    id: str
    what: list[str]
    fed_at: datetime
    events: int
    times: int = 1
    is_finished: bool = True
    undone_at: datetime | None = None
    undone_events: int = 0
    by: list[str] = []
    undone_by: list[str] = []


class FedEvent(Struct):
    """One event, as it was sent. A long one is cut short."""

    id: str
    feed_id: str | None
    where: str
    text: str
    is_undone: bool
    by: str | None = None


class Books(NamedTuple):
    snapshots: dict[str, TotalsSnapshot]
    clock: Instant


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

    @abstractmethod
    async def books(self) -> Books: ...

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
        described = (describe_event(source, raw, undone) for source, raw in reversed(found))
        unique = list({each.id: each for each in described}.values())
        return count - len(found) + len(unique), unique


def undo_lines(undos: Sequence[FeedUndone]) -> list[Line]:
    events = (each.model_dump(exclude_defaults=True) for each in undos)
    return [(Source(UNDO, number), encode(each)) for number, each in enumerate(events, start=1)]


def add_name(names: list[str], name: str | None) -> None:
    if name and name not in names:
        names.append(name)


def note_undoer(feeds: Mapping[str, FedFiles], raw: bytes, by: str | None) -> None:
    """`raw` is a line that may be an undo of one of the feeds."""
    if is_an_undo(raw) and (feed := feeds.get(str(decode_object(raw).get("feed_id")))):
        add_name(feed.undone_by, by)


def describe_event(source: Source, raw: bytes, undone: Undone) -> FedEvent:
    text = raw[: _MOST_TEXT * 4].decode(errors="replace")
    if b'"rejection_noted"' in raw:
        with suppress(Refusal):
            text = f"A line that was rejected: {decode_object(raw).get('message')}"
    where = Source(source.file, source.line) if source.file else source
    shown = text if len(text) <= _MOST_TEXT else f"{text[:_MOST_TEXT]}..."
    is_undone = undone.covers(source, raw)
    return FedEvent(event_id(source, raw), source.feed, str(where), shown, is_undone, source.by)
