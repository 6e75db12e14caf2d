"""A commit, as the writes that commit.lua makes in Redis."""

from collections.abc import Iterable
from typing import Final

import msgspec

from bidcredit.counting.commit import Commit, PositionWrites
from bidcredit.events.messages import encode_plainly
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store import layout, names
from bidcredit.store.names import Keys
from bidcredit.store.totals_hash import NUMBERED_FIELDS, snapshot_fields

# Lua's unpack fails near 8,000 values. The number is even, so that no field is parted from its value.
_VALUES_PER_WRITE: Final = 1000


class Writes:
    """As commit.lua takes them."""

    def __init__(self, keys: Keys, partition: int) -> None:
        first = [each(partition) for each in (keys.shard, keys.outbox, keys.inventory, keys.customers)]
        self.indexes = {key: index for index, key in enumerate(first, 1)}
        self.commands: list[tuple[str, int, list[str]]] = []

    def add(self, command: str, key: str, values: list[str]) -> None:
        for start in range(0, len(values), _VALUES_PER_WRITE):
            index = self.indexes.setdefault(key, len(self.indexes) + 1)
            self.commands.append((command, index, values[start : start + _VALUES_PER_WRITE]))

    def delete(self, key: str) -> None:
        self.commands.append(("DEL", self.indexes.setdefault(key, len(self.indexes) + 1), []))

    def set_fields(self, key: str, fields: Iterable[tuple[str, str]]) -> None:
        self.add("HSET", key, [text for field in fields for text in field])


def script_arguments(
    commit: Commit, writes: Writes, keys: Keys, owner: str, number: int, sent: list[int]
) -> tuple[list[str], list[str | int | bytes]]:
    """KEYS and ARGV for commit.lua. The messages of the `sent` commits leave the outbox."""
    writes.set_fields(keys.shard(commit.partition), layout.progress_fields(commit.progress))
    if commit.forwards:
        writes.add("HSET", keys.shard(commit.partition), [names.LAST_FORWARDING, str(number)])
    if commit.is_silent:
        writes.add("HSET", keys.shard(commit.partition), [names.RECOVERING, "1"])
    writes.add("HDEL", keys.outbox(commit.partition), [str(each) for each in sent])
    arguments: list[str | int | bytes] = [owner, number, msgspec.msgpack.encode(writes.commands)]
    if commit.outgoing:
        arguments.append(layout.encode_outbox(commit.outgoing))
    return list(writes.indexes), arguments


def writes_of(commit: Commit, keys: Keys, stored: dict[str, TotalsSnapshot]) -> Writes:
    """`stored` has the snapshots that Redis is known to hold."""
    partition = commit.partition
    writes = Writes(keys, partition)
    if commit.generation is not None:
        _begin_generation(writes, keys, commit)
        stored = {}
    for whose, entries in commit.facts.items():
        latest = {names.field_of(each): each for each in entries}
        key = keys.market(partition) if whose is None else keys.facts(whose)
        writes.set_fields(key, [(field, layout.encode_entry(each)) for field, each in latest.items()])
    prices = [(str(names.hour_name(hour)), layout.encode_entry(each)) for hour, each in commit.prices.items()]
    writes.set_fields(keys.prices(partition), prices)
    for customer, positions in commit.positions.items():
        _write_positions(writes, keys, commit.books[customer], positions)
    for customer, book in commit.books.items():
        writes.add("HSET", keys.facts(customer), [names.SUMMARY, layout.encode_entry(book.summary())])
        writes.set_fields(keys.totals(customer), snapshot_fields(book.snapshot, stored.get(customer)).items())
    for (customer, name), rejection in commit.open_rejections.items():
        if rejection is None:
            writes.add("HDEL", keys.rejections(customer), [name])
        else:
            writes.add("HSET", keys.rejections(customer), [name, encode_plainly(rejection).decode()])
            writes.add("SADD", keys.shard_rejected(partition), [customer])
    for batch, verdict in commit.verdicts.items():
        writes.add("HSETNX", keys.verdicts(partition), [names.verdict_field(*batch), verdict.decode()])
    unlisted = [customer for customer in commit.books if customer not in stored]
    writes.add("SADD", keys.customers(partition), unlisted)
    writes.add("SADD", keys.shard_customers(partition), unlisted)
    return writes


def _begin_generation(writes: Writes, keys: Keys, commit: Commit) -> None:
    writes.add("HSET", keys.shard(commit.partition), [names.GENERATION, str(commit.generation)])
    writes.add("HDEL", keys.shard(commit.partition), [names.RECOVERING])
    departed = [(customer, encode_plainly(numbers).decode()) for customer, numbers in commit.departed.items()]
    writes.set_fields(keys.shard_departed(commit.partition), departed)
    for customer in commit.books:
        writes.add("HDEL", keys.totals(customer), list(NUMBERED_FIELDS))


def _write_positions(writes: Writes, keys: Keys, book: Book, positions: PositionWrites) -> None:
    customer = book.customer
    writes.add("HSET", keys.open(customer), _stored(positions.to_store_open()))
    members = names.pool_members(positions.joining_open_slots())
    writes.add("ZADD", keys.pools(customer), [text for member in members for text in ("0", member)])
    if not positions.changes_closed_summary():
        return
    writes.add("HSET", keys.facts(customer), [names.CLOSED_SUMMARY, layout.encode_entry(book.bids.evicted)])
    writes.add("HDEL", keys.open(customer), _fields(positions.newly_closed()))
    writes.add("ZREM", keys.pools(customer), names.pool_members(positions.leaving_open_slots()))
    for hour, reopened in _by_hour(positions.reopened()).items():
        writes.add("HDEL", keys.closed(customer, hour), _fields(reopened))
    closed = _by_hour(positions.to_store_closed())
    for hour, of_hour in closed.items():
        writes.add("HSET", keys.closed(customer, hour), _stored(of_hour))
    writes.add("SADD", keys.hours(customer), [str(hour) for hour in closed])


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
