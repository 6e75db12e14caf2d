"""Gathers what a batch of events did into the writes of one commit."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Final

import msgspec

from bidcredit.events.messages import encode_plainly
from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.book_update import BookEntry, MarketEntry
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.ledger import EventResult
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store import layout, names
from bidcredit.store.layout import OutboxRecord, TopicProgress
from bidcredit.store.names import Keys
from bidcredit.store.totals_hash import snapshot_fields
from bidcredit.tariff.calendar import Instant

# Lua's unpack fails near 8,000 values. The number is even, so that no field is parted from its value.
_VALUES_PER_WRITE: Final = 1000


class _Writes:
    """As commit.lua takes them."""

    def __init__(self, shard: str, outbox: str) -> None:
        self.indexes = {shard: 1, outbox: 2}
        self.commands: list[tuple[str, int, list[str]]] = []

    def add(self, command: str, key: str, values: list[str]) -> None:
        for start in range(0, len(values), _VALUES_PER_WRITE):
            index = self.indexes.setdefault(key, len(self.indexes) + 1)
            self.commands.append((command, index, values[start : start + _VALUES_PER_WRITE]))

    def set_fields(self, key: str, fields: Iterable[tuple[str, str]]) -> None:
        self.add("HSET", key, [text for field in fields for text in field])


class _Positions:
    """One customer's positions that this commit has to write or move."""

    def __init__(self) -> None:
        self.changed: set[Position] = set()
        self.placed: set[Position] = set()
        """Those that have joined a slot."""
        self.recalled: set[Position] = set()
        self.evicted: set[Position] = set()

    def write(self, writes: _Writes, keys: Keys, customer: str) -> None:
        changed, recalled, evicted = self.changed, self.recalled, self.evicted
        reopened, newly_closed = recalled - evicted, evicted - recalled
        writes.add("HSET", keys.open(customer), _stored((changed - evicted) | reopened))
        members = names.pool_members((self.placed - evicted) | reopened)
        writes.add("ZADD", keys.pools(customer), [text for member in members for text in ("0", member)])
        if not (evicted or recalled):
            return
        writes.add("HDEL", keys.open(customer), _fields(newly_closed))
        writes.add("ZREM", keys.pools(customer), names.pool_members(newly_closed - self.placed))
        for hour, positions in _by_hour(reopened).items():
            writes.add("HDEL", keys.closed(customer, hour), _fields(positions))
        closed = _by_hour(newly_closed | (evicted & changed))
        for hour, positions in closed.items():
            writes.add("HSET", keys.closed(customer, hour), _stored(positions))
        writes.add("SADD", keys.hours(customer), [str(hour) for hour in closed])


class Commit:
    """An entry or a book that changes many times in a batch is written once, as it ends up."""

    def __init__(self, keys: Keys, partition: int) -> None:
        self.partition = partition
        self.progress: dict[Topic, TopicProgress] = {}
        self.outgoing: list[OutboxRecord] = []
        self.hours_recalled: set[tuple[str, Instant]] = set()
        """With their customers. An hour's closed positions must be readmitted only once."""
        self._keys = keys
        self._books: dict[str, Book] = {}
        self._entries: dict[str, dict[str, BookEntry | MarketEntry]] = defaultdict(dict)
        self._positions: dict[str, _Positions] = defaultdict(_Positions)

    def add(self, result: EventResult) -> None:
        for book in result.books:
            self._books[book.customer] = book
        for entry in result.entries:
            if result.customer is None:
                self._entries[self._keys.market(self.partition)][names.field_of(entry)] = entry
            elif isinstance(entry, Position):
                positions = self._positions[result.customer]
                positions.changed.add(entry)
                if result.placed:
                    positions.placed.add(entry)
            else:
                self._entries[self._keys.facts(result.customer)][names.field_of(entry)] = entry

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
                self._entries[self._keys.facts(customer)][names.CLOSED_SUMMARY] = book.bids.evicted

    def snapshots(self) -> dict[str, TotalsSnapshot]:
        return {customer: book.snapshot for customer, book in self._books.items()}

    def script_arguments(
        self, owner: str, number: int, sent: list[int], stored: dict[str, TotalsSnapshot]
    ) -> tuple[list[str], list[str | int | bytes]]:
        """KEYS and ARGV for commit.lua. The messages of the `sent` commits leave the outbox.

        `stored` has the snapshots that Redis is known to hold.
        """
        keys, partition = self._keys, self.partition
        writes = _Writes(keys.shard(partition), keys.outbox(partition))
        for key, entries in self._entries.items():
            writes.set_fields(key, [(field, layout.encode_entry(each)) for field, each in entries.items()])
        for customer, positions in self._positions.items():
            positions.write(writes, keys, customer)
        for customer, book in self._books.items():
            writes.add("HSET", keys.facts(customer), [names.SUMMARY, layout.encode_entry(book.summary())])
            writes.set_fields(
                keys.totals(customer), snapshot_fields(book.snapshot, stored.get(customer)).items()
            )
        unlisted = [customer for customer in self._books if customer not in stored]
        writes.add("SADD", keys.customers, unlisted)
        writes.add("SADD", keys.shard_customers(partition), unlisted)
        writes.set_fields(keys.shard(partition), layout.progress_fields(self.progress))
        writes.add("HDEL", keys.outbox(partition), [str(each) for each in sent])
        arguments: list[str | int | bytes] = [owner, number, msgspec.msgpack.encode(writes.commands)]
        if self.outgoing:
            arguments.append(layout.encode_outbox(self.outgoing))
        return list(writes.indexes), arguments


def _by_hour(positions: set[Position]) -> dict[int, list[Position]]:
    by_hour: dict[int, list[Position]] = {}
    for position in positions:
        by_hour.setdefault(names.hour_name(position.hour), []).append(position)
    return by_hour


def _fields(positions: Iterable[Position]) -> list[str]:
    return [names.position_field(position.bid_id, position.hour) for position in positions]


def _stored(positions: Iterable[Position]) -> list[str]:
    values: list[str] = []
    for position in positions:
        values.append(names.position_field(position.bid_id, position.hour))
        values.append(encode_plainly(position.stored()).decode())
    return values
