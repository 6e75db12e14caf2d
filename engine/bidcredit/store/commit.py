"""Gathers what a batch of events did into the writes of one commit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Book
from bidcredit.ledger.ledger import Outcome
from bidcredit.ledger.position import Position
from bidcredit.ledger.update import Entry, MarketEntry
from bidcredit.store import layout, names
from bidcredit.store.layout import Outgoing, Progress
from bidcredit.store.names import Keys

Value = str | bytes | int
_Write = tuple[str, str, list[Value]]

# Lua's unpack fails near 8,000 values. The number is even, so that no field is parted from its value.
_VALUES_PER_WRITE = 1000


class _Positions:
    """One customer's positions that this commit has to write or move."""

    def __init__(self) -> None:
        self.changed: set[Position] = set()
        self.recalled: set[Position] = set()
        self.evicted: set[Position] = set()

    def writes(self, keys: Keys, customer: str) -> Iterator[_Write]:
        changed, recalled, evicted = self.changed, self.recalled, self.evicted
        reopened, newly_closed = recalled - evicted, evicted - recalled
        now_open = (changed - evicted) | reopened
        yield "HSET", keys.open(customer), _stored(now_open)
        members: list[Value] = []
        for member in names.pool_members(now_open):
            members += b"0", member
        yield "ZADD", keys.pools(customer), members
        yield "HDEL", keys.open(customer), _fields(newly_closed)
        yield "ZREM", keys.pools(customer), [*names.pool_members(newly_closed)]
        for hour, positions in _by_hour(reopened).items():
            yield "HDEL", keys.closed(customer, hour), _fields(positions)
        closed = _by_hour(newly_closed | (evicted & changed))
        for hour, positions in closed.items():
            yield "HSET", keys.closed(customer, hour), _stored(positions)
        yield "SADD", keys.hours(customer), list(closed)


class Commit:
    """An entry or a book that changes many times in a batch is written once, as it ends up."""

    def __init__(self, keys: Keys, partition: int) -> None:
        self.progress: dict[Topic, Progress] = {}
        self.outgoing: list[Outgoing] = []
        self._keys = keys
        self.partition = partition
        self._books: dict[str, Book] = {}
        self._entries: dict[str, dict[str, Entry | MarketEntry]] = defaultdict(dict)
        self._positions: dict[str, _Positions] = defaultdict(_Positions)

    def add(self, outcome: Outcome) -> None:
        for book in outcome.books:
            self._books[book.customer] = book
        for entry in outcome.entries:
            if outcome.customer is None:
                self._entries[self._keys.market(self.partition)][names.field_of(entry)] = entry
            elif isinstance(entry, Position):
                self._positions[outcome.customer].changed.add(entry)
            else:
                self._entries[self._keys.facts(outcome.customer)][names.field_of(entry)] = entry

    def readmit(self, book: Book, positions: list[Position]) -> None:
        """Gives a book back the closed positions of an hour, until this commit ends."""
        book.bids.readmit(positions)
        self._books[book.customer] = book
        self._positions[book.customer].recalled.update(positions)

    def is_empty(self) -> bool:
        return not (self.progress or self.outgoing or self._books or self._entries)

    def evict_closed(self) -> None:
        """Moves closed positions out of memory and into this commit. It is the last step before sending."""
        for customer, book in self._books.items():
            evicted = book.bids.evict()
            if evicted or (customer in self._positions and self._positions[customer].recalled):
                self._positions[customer].evicted = set(evicted)
                self._entries[self._keys.facts(customer)][names.TALLY] = book.bids.evicted

    def script_arguments(self, owner: str, number: int) -> tuple[list[str], list[Value]]:
        """KEYS and ARGV for commit.lua."""
        indexes = {self._keys.shard(self.partition): 1}
        arguments: list[Value] = [owner, number]
        for command, key, values in self._writes(number):
            for start in range(0, len(values), _VALUES_PER_WRITE):
                some = values[start : start + _VALUES_PER_WRITE]
                arguments += [command, indexes.setdefault(key, len(indexes) + 1), len(some), *some]
        return list(indexes), arguments

    def _writes(self, number: int) -> Iterator[_Write]:
        keys, partition = self._keys, self.partition
        for key, entries in self._entries.items():
            yield "HSET", key, _flat([(field, layout.encode_entry(each)) for field, each in entries.items()])
        for customer, positions in self._positions.items():
            yield from positions.writes(keys, customer)
        for customer, book in self._books.items():
            yield "HSET", keys.facts(customer), [names.SUMMARY, encode(book.summary())]
            yield "HSET", keys.totals(customer), _flat(layout.standing_fields(book.standing))
        yield "SADD", keys.customers, list(self._books)
        yield "SADD", keys.shard_customers(partition), list(self._books)
        yield "HSET", keys.shard(partition), _flat(layout.progress_fields(self.progress))
        if self.outgoing:
            yield "HSET", keys.outbox(partition), [number, layout.encode_outbox(self.outgoing)]


def _by_hour(positions: set[Position]) -> dict[int, list[Position]]:
    by_hour: dict[int, list[Position]] = {}
    for position in positions:
        by_hour.setdefault(names.hour_name(position.hour), []).append(position)
    return by_hour


def _fields(positions: Iterable[Position]) -> list[Value]:
    return [names.position_field(position.bid_id, position.hour) for position in positions]


def _stored(positions: Iterable[Position]) -> list[Value]:
    values: list[Value] = []
    for position in positions:
        values.append(names.position_field(position.bid_id, position.hour))
        values.append(layout.encode_plainly(position.stored()))
    return values


def _flat(fields: Iterable[tuple[str, Value]]) -> list[Value]:
    return list(chain.from_iterable(fields))
