"""Which events have been taken back. A host leaves them out, and counts afresh whenever there are more."""

import re
from collections.abc import Iterable
from hashlib import sha256

from bidcredit.events.decode import decode_object
from bidcredit.events.messages import Source
from bidcredit.events.refusal import Refusal
from bidcredit.events.undo import FeedUndone
from bidcredit.ledger.ledger import Ledger

_AT = re.compile(rb'"at"\s*:\s*"[^"]*"')
_REVISION = re.compile(rb'"revision"\s*:\s*\d+')


class Undone:
    def __init__(self, undos: Iterable[FeedUndone] = ()) -> None:
        self.feeds: set[str] = set()
        self.events: dict[str | None, set[str]] = {}
        """Their IDs, by feed."""
        for each in undos:
            if each.event_id is not None:
                self.events.setdefault(each.feed_id, set()).add(each.event_id)
            elif each.feed_id is not None:
                self.feeds.add(each.feed_id)

    @staticmethod
    def in_ledger(ledger: Ledger) -> "Undone":
        return Undone(ledger.market.keyed_facts.all(FeedUndone))

    def __len__(self) -> int:
        return len(self.feeds) + sum(map(len, self.events.values()))

    def covers(self, source: Source, raw: bytes) -> bool:
        """Never an undo, or the result would depend on their order."""
        ids = self.events.get(source.feed)
        is_named = source.feed in self.feeds or (ids is not None and event_id(source, raw) in ids)
        return is_named and not is_an_undo(raw)


def event_id(source: Source, raw: bytes) -> str:
    """A retry gives the same ID, though it runs in another folder, or gives a sheet's row another version."""
    if source.feed is not None:
        name = (source.file or "").rpartition("/")[2]
        raw = f"{source.feed}/{name}/{source.line}/".encode() + _REVISION.sub(b"", undated(raw), count=1)
    return f"e{sha256(raw).hexdigest()[:13]}"


def undated(raw: bytes) -> bytes:
    return _AT.sub(b"", raw, count=1)


def is_an_undo(raw: bytes) -> bool:
    if b"feed_undone" not in raw and b"\\u" not in raw:
        return False
    try:
        return decode_object(raw).get("type") == "feed_undone"
    except Refusal:
        return False
