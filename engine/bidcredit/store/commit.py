"""Gathers what a batch of events did into the writes of one commit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Book, Entry
from bidcredit.ledger.ledger import MarketEntry, Outcome
from bidcredit.ledger.position import Position
from bidcredit.store import layout
from bidcredit.store.layout import Keys, Outgoing, Progress

Value = str | bytes | int
_Write = tuple[str, str, list[Value]]

# Lua's unpack fails near 8,000 values. The number is even, so that no field is parted from its value.
_VALUES_PER_WRITE = 1000


class _Positions:
    """One customer's positions that this commit has to write or move, each by its field."""

    def __init__(self) -> None:
        self.changed: dict[str, Position] = {}
        self.recalled: dict[str, Position] = {}
        self.evicted: dict[str, Position] = {}

    def writes(self, keys: Keys, customer: str) -> Iterator[_Write]:
        changed, recalled, evicted = self.changed, self.recalled, self.evicted
        reopened = {field: position for field, position in recalled.items() if field not in evicted}
        still_open = {field: position for field, position in changed.items() if field not in evicted}
        yield "HSET", keys.open(customer), _encoded(still_open | reopened)
        members = layout.pool_members((still_open | reopened).values())
        yield "ZADD", keys.pools(customer), _flat(("0", member) for member in members)
        newly_closed = {field: position for field, position in evicted.items() if field not in recalled}
        yield "HDEL", keys.open(customer), list(newly_closed)
        yield "ZREM", keys.pools(customer), list(layout.pool_members(newly_closed.values()))
        for hour, positions in _by_hour(reopened).items():
            yield "HDEL", keys.closed(customer, hour), list(positions)
        closed = _by_hour({f: each for f, each in evicted.items() if f in changed or f not in recalled})
        for hour, positions in closed.items():
            yield "HSET", keys.closed(customer, hour), _encoded(positions)
        yield "SADD", keys.hours(customer), list(closed)


class Commit:
    """An entry or a book that changes many times in a batch is written once, as it ends up."""

    def __init__(self, keys: Keys, partition: int) -> None:
        self.progress: dict[Topic, Progress] = {}
        self.outgoing: list[Outgoing] = []
        self._keys = keys
        self._partition = partition
        self._books: dict[str, Book] = {}
        self._entries: dict[str, dict[str, Entry | MarketEntry]] = defaultdict(dict)
        self._positions: dict[str, _Positions] = defaultdict(_Positions)

    def add(self, outcome: Outcome) -> None:
        for book in outcome.books:
            self._books[book.customer] = book
        for entry in outcome.entries:
            field = layout.field_of(entry)
            if outcome.customer is None:
                self._entries[self._keys.market(self._partition)][field] = entry
            elif isinstance(entry, Position):
                self._positions[outcome.customer].changed[field] = entry
            else:
                self._entries[self._keys.facts(outcome.customer)][field] = entry

    def readmit(self, book: Book, positions: list[Position]) -> None:
        """Gives a book back the closed positions of an hour, until this commit ends."""
        book.bids.readmit(positions)
        self._books[book.customer] = book
        self._positions[book.customer].recalled |= {layout.field_of(each): each for each in positions}

    def is_empty(self) -> bool:
        return not (self.progress or self.outgoing or self._books or self._entries)

    def evict_closed(self) -> None:
        """Moves closed positions out of memory and into this commit. It is the last step before sending."""
        for customer, book in self._books.items():
            evicted = book.bids.evict()
            if evicted or (customer in self._positions and self._positions[customer].recalled):
                self._positions[customer].evicted = {layout.field_of(each): each for each in evicted}
                self._entries[self._keys.facts(customer)][layout.TALLY] = book.bids.evicted

    def script_arguments(self, owner: str, number: int) -> tuple[list[str], list[Value]]:
        """KEYS and ARGV for commit.lua."""
        indexes = {self._keys.shard(self._partition): 1}
        arguments: list[Value] = [owner, number]
        for command, key, values in self._writes(number):
            for start in range(0, len(values), _VALUES_PER_WRITE):
                some = values[start : start + _VALUES_PER_WRITE]
                arguments += [command, indexes.setdefault(key, len(indexes) + 1), len(some), *some]
        return list(indexes), arguments

    def _writes(self, number: int) -> Iterator[_Write]:
        keys, partition = self._keys, self._partition
        for key, entries in self._entries.items():
            yield "HSET", key, _encoded(entries)
        for customer, positions in self._positions.items():
            yield from positions.writes(keys, customer)
        for customer, book in self._books.items():
            yield "HSET", keys.facts(customer), [layout.SUMMARY, encode(book.summary())]
            yield "HSET", keys.totals(customer), _flat(layout.standing_fields(book.standing))
        yield "SADD", keys.customers, list(self._books)
        yield "SADD", keys.shard_customers(partition), list(self._books)
        yield "HSET", keys.shard(partition), _flat(layout.progress_fields(self.progress))
        if self.outgoing:
            yield "HSET", keys.outbox(partition), [number, layout.encode_outbox(self.outgoing)]


def _by_hour(positions: dict[str, Position]) -> dict[int, dict[str, Position]]:
    by_hour: dict[int, dict[str, Position]] = defaultdict(dict)
    for field, position in positions.items():
        by_hour[layout.hour_name(position.hour)][field] = position
    return by_hour


def _encoded(entries: Mapping[str, object]) -> list[Value]:
    return _flat((field, encode(entry)) for field, entry in entries.items())


def _flat(fields: Iterable[tuple[str, Value]]) -> list[Value]:
    return list(chain.from_iterable(fields))
