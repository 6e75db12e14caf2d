"""What a sender must hear though nothing was rejected: that some of what it sent does not count."""

from collections.abc import Hashable, Iterator
from itertools import islice

from bidcredit.counting.undone import Undone
from bidcredit.events.base import KeyedEvent
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.events.messages import Source
from bidcredit.files.feed_identity import have_same_contents
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.tariff.calendar import Instant, in_new_york, instant

_MOST_TOLD = 20
_MOST_KEPT = 100_000
_ONE, _SEVERAL = ("event counts", "it", "was", "it"), ("events count", "they", "were", "them")
_NAMING_FIELDS = "payment_id", "month", "market", "hour"


class FeedNotes:
    def __init__(self, feed: str | None) -> None:
        self.undone = 0
        """How many of its events were left out, because they have been undone."""
        self.others: list[str] = []
        self.feed = feed
        self._alike: list[str] = []
        self._outranked: dict[Hashable, list[tuple[Source, Instant]]] = {}
        """By the version that stands."""
        self._kept = self._more = 0

    def compare_with(self, undone: Undone) -> None:
        if self.feed and self.feed not in undone.feeds:
            self._alike = sorted(each for each in undone.feeds if have_same_contents(self.feed, each))

    def see(self, event: LedgerEvent, source: Source, outranked_at: Instant) -> None:
        """If the feed goes on to repeat the version that stands, it is only telling that fact's history."""
        if self._outranked:
            self._kept -= len(self._outranked.pop((fact_key(event), instant(event.at)), ()))
        if outranked_at and self._kept < _MOST_KEPT:
            self._outranked.setdefault((fact_key(event), outranked_at), []).append((source, outranked_at))
            self._kept += 1
        elif outranked_at:
            self._more += 1

    def __iter__(self) -> Iterator[str]:
        if self.undone:
            some, they, were, them = _ONE if self.undone == 1 else _SEVERAL
            yield (
                f"{self.undone:,} {some} for NOTHING: {they} came before, in feed {self.feed}, and {were} "
                f"undone. To count {them} after all, feed {them} under a new --feed-id or file name."
            )
        if self._alike:
            yield (
                f"The same files were undone as feed {self._alike[0]}. They COUNT now, as feed {self.feed}, "
                "since their names, options or prices differ."
            )
        told = list(islice((each for some in self._outranked.values() for each in some), _MOST_TOLD))
        for source, at in told:
            yield (
                f"{Source(source.file, source.line)} changes NOTHING: the book has a version dated "
                f"{in_new_york(at):%Y-%m-%d %H:%M %Z}. Give this a later date or, if that is wrong, undo it."
            )
        if more := self._kept + self._more - len(told):
            yield f"And {more:,} more that a later-dated version outranks."
        yield from self.others


def fact_key(event: LedgerEvent) -> Hashable:
    """The same for all the versions of a fact. A bid and its withdrawal are one."""
    if isinstance(event, PositionUpdate):
        return event.customer, event.bid_id, event.hour_instant, event.market or event.type
    if isinstance(event, PositionEvent):
        return event.customer, event.bid_id, instant(event.hour), vars(event).get("market", event.type)
    names = (*event.grouped_by, *event.keyed_by) if isinstance(event, KeyedEvent) else _NAMING_FIELDS
    return event.type, *(vars(event).get(name) for name in ("customer", *names))
