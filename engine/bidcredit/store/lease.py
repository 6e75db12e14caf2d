"""The sole right to write one partition's share of the store."""

from importlib.resources import files
from typing import Self
from uuid import uuid4

from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Entry
from bidcredit.ledger.ledger import Ledger, Outcome
from bidcredit.store import layout
from bidcredit.store.commit import Commit
from bidcredit.store.connection import patiently
from bidcredit.store.layout import Outgoing
from bidcredit.store.store import Store
from bidcredit.tariff.rules import Rules

_COMMIT_SCRIPT = files(__package__).joinpath("commit.lua").read_text()


class LeaseLost(Exception):
    """Another worker has taken the shard, or Redis has lost commits. What is in memory must be dropped."""


class Lease:
    """Taking a lease ends the one before it, so a worker that Kafka has given up on can commit no more."""

    def __init__(self, store: Store, partition: int) -> None:
        self.partition = partition
        self.offsets: dict[Topic, int] = {}
        self._store = store
        self._client = store.client
        self._keys = store.keys
        self._script = store.client.register_script(_COMMIT_SCRIPT)
        self._owner = uuid4().hex
        self._commits = 0

    @classmethod
    async def take(cls, store: Store, partition: int) -> Self:
        lease = cls(store, partition)
        key = store.keys.shard(partition)
        async with store.client.pipeline() as transaction:
            _, fields = await transaction.hset(key, "owner", lease._owner).hgetall(key).execute()
        lease.offsets = layout.decode_offsets(fields)
        lease._commits = int(fields.get(b"commit", 0))
        return lease

    async def check(self) -> None:
        key = self._keys.shard(self.partition)
        owner, commits = await patiently(lambda: self._client.hmget(key, "owner", "commit"))
        if (owner, int(commits or 0)) != (self._owner.encode(), self._commits):
            raise LeaseLost

    async def load(self, rules: Rules) -> tuple[Ledger, list[Outcome]]:
        """The shard's ledger, and how its totals differ from those stored.

        The reads are many, but if anyone writes between them, this lease's next commit is refused.
        """
        ledger = Ledger(rules)
        ledger.restore_market(
            layout.decode_market(await self._client.hgetall(self._keys.market(self.partition)))
        )
        members = await self._client.smembers(self._keys.shard_customers(self.partition))
        standings = await self._store.standings(sorted(name.decode() for name in members))
        return ledger, [
            ledger.restore_book(customer, await self._entries(customer), standing)
            for customer, standing in standings.items()
        ]

    def begin(self) -> Commit:
        return Commit(self._keys, self.partition)

    async def commit(self, commit: Commit) -> int:
        """Returns the commit's number, under which its messages wait in the outbox."""
        number = self._commits + 1
        keys, arguments = commit.script_arguments(self._owner, number)
        if not await patiently(lambda: self._script(keys, arguments)):
            raise LeaseLost
        self._commits = number
        self.offsets.update(commit.offsets)
        return number

    async def outbox(self) -> list[tuple[int, list[Outgoing]]]:
        stored = await patiently(lambda: self._client.hgetall(self._keys.outbox(self.partition)))
        return sorted((int(number), layout.decode_outbox(packed)) for number, packed in stored.items())

    async def mark_sent(self, number: int) -> None:
        await patiently(lambda: self._client.hdel(self._keys.outbox(self.partition), number))

    async def _entries(self, customer: str) -> list[Entry]:
        entries = layout.decode_facts(await self._client.hgetall(self._keys.facts(customer)))
        async with self._client.pipeline(transaction=False) as pipeline:
            for day in await self._client.smembers(self._keys.days(customer)):
                pipeline.hvals(self._keys.positions(customer, day.decode()))
            for positions in await pipeline.execute():
                entries += map(layout.decode_position, positions)
        return entries
