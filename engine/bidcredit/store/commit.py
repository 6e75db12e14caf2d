"""Gathers what a batch of events did into the writes of one commit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Book, Entry
from bidcredit.ledger.ledger import MarketEntry, Outcome
from bidcredit.ledger.position import Position
from bidcredit.store import layout
from bidcredit.store.layout import Keys, Outgoing

Value = str | bytes | int

# Lua's unpack fails near 8,000 values. The number is even, so that no field is parted from its value.
_VALUES_PER_WRITE = 1000


class Commit:
    """An entry or a book that changes many times in a batch is written once, as it ends up."""

    def __init__(self, keys: Keys, partition: int) -> None:
        self.offsets: dict[Topic, int] = {}
        self.outgoing: list[Outgoing] = []
        self._keys = keys
        self._partition = partition
        self._books: dict[str, Book] = {}
        self._entries: dict[str, dict[str, Entry | MarketEntry]] = defaultdict(dict)
        self._days: dict[str, set[str]] = defaultdict(set)

    def add(self, outcome: Outcome) -> None:
        for book in outcome.books:
            self._books[book.customer] = book
        for entry in outcome.entries:
            if outcome.customer is None:
                key = self._keys.market(self._partition)
            elif isinstance(entry, Position):
                self._days[outcome.customer].add(day := layout.day_of(entry))
                key = self._keys.positions(outcome.customer, day)
            else:
                key = self._keys.facts(outcome.customer)
            self._entries[key][layout.field_of(entry)] = entry

    def is_empty(self) -> bool:
        return not (self.offsets or self.outgoing or self._books or self._entries)

    def script_arguments(self, owner: str, number: int) -> tuple[list[str], list[Value]]:
        """KEYS and ARGV for commit.lua."""
        indexes = {self._keys.shard(self._partition): 1}
        arguments: list[Value] = [owner, number]
        for command, key, values in self._writes(number):
            index = indexes.setdefault(key, len(indexes) + 1)
            for start in range(0, len(values), _VALUES_PER_WRITE):
                some = values[start : start + _VALUES_PER_WRITE]
                arguments += [command, index, len(some), *some]
        return list(indexes), arguments

    def _writes(self, number: int) -> Iterator[tuple[str, str, list[Value]]]:
        keys, partition = self._keys, self._partition
        for key, entries in self._entries.items():
            yield "HSET", key, _flat(layout.entry_fields(entries))
        for customer, days in self._days.items():
            yield "SADD", keys.days(customer), list(days)
        for customer, book in self._books.items():
            yield "HSET", keys.totals(customer), _flat(layout.standing_fields(book.standing))
        yield "SADD", keys.customers, list(self._books)
        yield "SADD", keys.shard_customers(partition), list(self._books)
        yield "HSET", keys.shard(partition), _flat(layout.offset_fields(self.offsets))
        if self.outgoing:
            yield "HSET", keys.outbox(partition), [number, layout.encode_outbox(self.outgoing)]


def _flat(fields: Iterable[tuple[str, Value]]) -> list[Value]:
    return list(chain.from_iterable(fields))
