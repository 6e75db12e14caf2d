"""Finds the events that some IDs name, and what else in the record would keep their effect alive."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from bidcredit.counting.undone import Undone, event_id, is_an_undo, undated
from bidcredit.desk.feed_record import FedEvent, FedFiles, FeedRecord, describe_event
from bidcredit.errors import BidcreditError, NotFound
from bidcredit.events.decode import decode_object
from bidcredit.events.messages import Source
from bidcredit.events.refusal import Refusal, quote
from bidcredit.events.undo import FeedUndone
from bidcredit.events.values import read_time
from bidcredit.files.feed_identity import FETCHED_PREFIX

MOST_AT_ONCE = 200
_MOST_SHOWN = 5
_MARKET_OF = {"dam_posted": "dam", "rt_completed": "rt"}
_UNREADABLE = Refusal, KeyError, AttributeError, TypeError, ArithmeticError


class UndoPlan(NamedTuple):
    undos: list[FeedUndone]
    """Empty if all that was named is undone already."""
    events: int
    first_events: list[FedEvent]
    notes: list[str]
    has_prices: bool
    """Other than fetched ones. Rates that were published later may rest on them."""


async def plan_undo(record: FeedRecord, ids: Sequence[str]) -> UndoPlan:
    """`ids` are of feeds or of events."""
    if not 0 < len(ids) <= MOST_AT_ONCE:
        raise BidcreditError(f"Give from 1 to {MOST_AT_ONCE} IDs to undo at a time.")
    feeds = {each.id: each for each in await record.feeds()}
    chosen = _Chosen(ids, feeds, Undone(await record.undos()))
    await record.scan(chosen.visit)
    for unknown in (each for each in ids if each not in chosen.known):
        raise NotFound(f"There is no feed or event {quote(unknown)}. `bidcredit undo` lists the feeds.")
    notes = [f"{each} is undone already." for each in dict.fromkeys(ids) if each not in chosen.undos]
    if chosen.undos:
        await record.scan(chosen.visit_other)
    undos = list(chosen.undos.values())
    return UndoPlan(undos, len(chosen.ids), chosen.first, [*notes, *chosen.notes()], chosen.has_prices)


class _Chosen:
    def __init__(self, ids: Sequence[str], feeds: dict[str, FedFiles], undone: Undone) -> None:
        self._every_feed, self._undone = feeds, undone
        self._feeds, self._events = set(ids) & feeds.keys(), set(ids) - feeds.keys()
        self._at = datetime.fromtimestamp(int(time.time()), UTC)
        self.known = set(self._feeds)
        self.undos = {each: self._undo(each, None) for each in sorted(self._feeds - undone.feeds)}
        self.ids: set[int] = set()
        self.first: list[FedEvent] = []
        self.has_prices = False
        self._contents: set[int] = set()
        self._prices: dict[tuple[str, datetime], set[int]] = defaultdict(set)
        self._twins: Counter[str | None] = Counter()
        """By feed, the same events."""
        self._filled: Counter[str | None] = Counter()
        """By feed, the results that have one of the prices."""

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
        if b'"prices_posted"' in raw:
            self.has_prices |= not (source.feed or "").startswith(FETCHED_PREFIX)
            with suppress(*_UNREADABLE):
                fields = decode_object(raw)
                prices = (hash(Decimal(str(each))) for each in fields["lbmps"].values())
                self._prices[fields["market"], read_time(fields["hour"])].update(prices)
        if len(self.first) < _MOST_SHOWN:
            self.first.append(describe_event(source, raw, self._undone))

    def visit_other(self, source: Source, raw: bytes) -> None:
        is_twin, is_filled = hash(undated(raw)) in self._contents, self._has_one_of_the_prices(raw)
        if (is_twin or is_filled) and not (self._name_of(source, raw) or self._undone.covers(source, raw)):
            (self._twins if is_twin else self._filled)[source.feed] += 1

    def notes(self) -> Iterator[str]:
        for name in sorted(self._feeds & self.undos.keys()):
            if (times := self._every_feed[name].times) > 1:
                yield f"Feed {name} came {times:,} times, and every one of them is taken back."
        for feed, count in self._twins.most_common(_MOST_SHOWN):
            yield (
                f"Of these events, {count:,} also came {self._where(feed)}, and will go on counting. "
                "That is right unless they are part of the mistake."
            )
        if (more := len(self._twins) - _MOST_SHOWN) > 0:
            yield f"So did some in {more:,} more feeds."
        for feed, count in self._filled.most_common():
            yield (
                f"Results that came {self._where(feed)} have these prices, and KEEP them: {count:,}. "
                "If they were filled in from these, undo that too, and feed it again."
            )

    def _has_one_of_the_prices(self, raw: bytes) -> bool:
        if not self._prices or b'"lbmps"' in raw or b'"lbmp' not in raw:
            return False
        with suppress(*_UNREADABLE):
            fields = decode_object(raw)
            prices = self._prices.get((_MARKET_OF[fields["type"]], read_time(fields["hour"])), ())
            return any(
                hash(Decimal(str(fields[name]))) in prices for name in fields if name.startswith("lbmp")
            )
        return False

    def _where(self, name: str | None) -> str:
        feed = self._every_feed.get(name or "")
        return f"in feed {feed.id} ({', '.join(feed.what)})" if feed else "in no feed"

    def _name_of(self, source: Source, raw: bytes) -> str | None:
        name = event_id(source, raw) if self._events else None
        if name in self._events:
            return name
        return source.feed if source.feed in self._feeds else None

    def _undo(self, feed: str | None, event: str | None) -> FeedUndone:
        return FeedUndone(type="feed_undone", at=self._at, feed_id=feed, event_id=event)
