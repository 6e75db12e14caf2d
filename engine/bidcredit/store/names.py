"""The stored format: the name of every key, and of the fields in them."""

from collections.abc import Iterable
from typing import Protocol

from bidcredit.events.messages import encode
from bidcredit.ledger.bids.slot import BID_CATEGORIES, SlotKey, slot_key
from bidcredit.ledger.facts.book_update import BookEntry, MarketEntry
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import ExemptionOverride, KeyedFact, Payment, RateTable
from bidcredit.tariff.calendar import SECOND, Instant

CLOSED_SUMMARY = "closed"
SUMMARY = "summary"
LAST_FORWARDING = "forwarding"
"""A shard's field: the number of its last commit that forwarded anything."""
GENERATION = "generation"
"""A shard's field, once it has begun a generation that is later than the store's."""
HELD = "held"
"""A shard's field, while another producer's open transaction holds up its counting."""
RECOVERING = "recovering"
"""A shard's field, while it counts again what Redis has lost."""


class HashTags(Protocol):
    """On Redis Cluster, the keys that have one tag in their first braces are kept together."""

    def shard_tag(self, partition: int) -> str: ...

    def customer_tag(self, customer: str) -> str: ...


class Keys:
    """A customer's name always comes last in a key, so that no name can reach into another's keys."""

    def __init__(self, prefix: str, tags: HashTags | None = None) -> None:
        self._tags = tags
        self._root = prefix.removesuffix(".") or "bidcredit"
        self.meta = f"{self._root}:meta"
        self.everything = f"{self._root}:*"

    def root(self, partition: int) -> str:
        """What a shard's keys begin with, and those of its customers."""
        return self._root if self._tags is None else f"{self._root}:{{{self._tags.shard_tag(partition)}}}"

    def _home(self, customer: str) -> str:
        return self._root if self._tags is None else f"{self._root}:{{{self._tags.customer_tag(customer)}}}"

    def customers(self, partition: int) -> str:
        """For other programs. On a single Redis, all shards share it."""
        return f"{self.root(partition)}:customers"

    def totals(self, customer: str) -> str:
        return f"{self._home(customer)}:totals:{customer}"

    def open(self, customer: str) -> str:
        return f"{self._home(customer)}:open:{customer}"

    def closed(self, customer: str, hour: int) -> str:
        return f"{self._home(customer)}:closed:{hour}:{customer}"

    def pools(self, customer: str) -> str:
        return f"{self._home(customer)}:pools:{customer}"

    def hours(self, customer: str) -> str:
        return f"{self._home(customer)}:hours:{customer}"

    def compacted(self, customer: str) -> str:
        return f"{self._home(customer)}:compacted:{customer}"

    def facts(self, customer: str) -> str:
        return f"{self._home(customer)}:facts:{customer}"

    def rejections(self, customer: str) -> str:
        return f"{self._home(customer)}:rejections:{customer}"

    def shard(self, partition: int) -> str:
        return f"{self.root(partition)}:shard:{partition}"

    def shard_customers(self, partition: int) -> str:
        return f"{self.shard(partition)}:customers"

    def shard_rejected(self, partition: int) -> str:
        """The customers that have had a rejection. Not all of them have a book."""
        return f"{self.shard(partition)}:rejected"

    def shard_departed(self, partition: int) -> str:
        """The customers whose every event was undone, and the last numbers of their messages."""
        return f"{self.shard(partition)}:departed"

    def verdicts(self, partition: int) -> str:
        """A field for each customer and batch ID. Only a recount reads it whole."""
        return f"{self.shard(partition)}:verdicts"

    def market(self, partition: int) -> str:
        return f"{self.shard(partition)}:market"

    def prices(self, partition: int) -> str:
        """A field for each hour. Nothing reads it whole."""
        return f"{self.shard(partition)}:prices"

    def outbox(self, partition: int) -> str:
        return f"{self.shard(partition)}:outbox"

    def inventory(self, partition: int) -> str:
        """The keys that the shard has, so that the loss of one is noticed."""
        return f"{self.shard(partition)}:inventory"

    def of_shard(self, partition: int) -> list[str]:
        """All but its hash and its inventory."""
        sets = [self.shard_customers(partition), self.shard_rejected(partition)]
        hashes = [self.shard_departed(partition), self.verdicts(partition), self.outbox(partition)]
        return [*sets, *hashes, self.market(partition), self.prices(partition)]

    def of_customer(self, customer: str) -> list[str]:
        """All but its closed hours."""
        book = [self.totals(customer), self.open(customer), self.facts(customer), self.pools(customer)]
        return [*book, self.hours(customer), self.compacted(customer), self.rejections(customer)]


def hour_name(hour: Instant) -> int:
    return hour // SECOND


def position_field(bid_id: str, hour: Instant) -> str:
    return f"{hour_name(hour)}:{bid_id}"


def verdict_field(customer: str, batch_id: str) -> str:
    return encode([customer, batch_id]).decode()


def pool_prefix(pool: SlotKey) -> str:
    """With a bid ID after it, a member of the index by which a what-if finds a pooled slot's positions."""
    total, hour, place = pool
    return f"{hour_name(hour)}:{total}:{place}:"


def pool_members(positions: Iterable[Position]) -> list[str]:
    members = []
    for position in positions:
        if position.kind and (category := BID_CATEGORIES[position.kind]).pooled:
            members.append(pool_prefix(slot_key(category, position)) + position.bid_id)
    return members


def field_of(entry: BookEntry | MarketEntry) -> str:
    match entry:
        case Position():
            return position_field(entry.bid_id, entry.hour)
        case Payment():
            return f"payment:{entry.payment_id}"
        case ExemptionOverride():
            return f"exemption:{entry.month}"
        case RateTable():
            return f"rates:{entry.month}"
        case KeyedFact():
            return f"filing:{encode(entry.identity).decode()}"
    return "clock"
