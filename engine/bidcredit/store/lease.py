"""The sole right to write one partition's share of the store."""

from importlib.resources import files
from typing import Self
from uuid import uuid4

from redis.exceptions import ResponseError

from bidcredit.counting.commit import Commit
from bidcredit.counting.outbox import OutboxRecord
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Topic
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store import layout, names
from bidcredit.store.connection import retry_until_available
from bidcredit.store.inventory import KeysLost
from bidcredit.store.store import Store
from bidcredit.store.writes import Writes, script_arguments, writes_of

_COMMIT_SCRIPT = files(__package__).joinpath("commit.lua").read_text()
_CLEAR_SCRIPT = files(__package__).joinpath("clear_outbox.lua").read_text()


class LeaseLost(Exception):
    """Another worker has taken the shard, or Redis has lost commits. What is in memory must be dropped."""


class Lease:
    """Taking a lease ends the one before it, so a worker that Kafka has given up on can commit no more."""

    def __init__(self, store: Store, partition: int) -> None:
        self.partition = partition
        self.offsets: dict[Topic, int] = {}
        self.generation = 0
        self.was_recovering = False
        """As the shard was found."""
        self._client = store.client
        self._keys = store.keys
        self._script = store.client.register_script(_COMMIT_SCRIPT)
        self._clear = store.client.register_script(_CLEAR_SCRIPT)
        self._owner = uuid4().hex
        self._commits = 0
        self._sent: list[int] = []
        self._snapshots: dict[str, TotalsSnapshot] = {}
        """As last committed under this lease."""

    @classmethod
    async def take(cls, store: Store, partition: int, generation: int) -> Self:
        """Only in the store of that generation. In an emptied one, sequences would restart unannounced."""
        lease = cls(store, partition)
        key = store.keys.shard(partition)
        await _require_generation(store, generation)
        async with store.client.pipeline() as transaction:
            _, fields = await transaction.hset(key, "owner", lease._owner).hgetall(key).execute()
        await _require_generation(store, generation)
        lease.offsets = {topic: each.offset for topic, each in layout.decode_progress(fields).items()}
        lease.generation = max(generation, int(fields.get(names.GENERATION.encode(), 0)))
        # Release 0.1.0 knows only the store's generation, so subscribers have dropped what it told them.
        was_unheard = lease.generation > generation and fields.get(b"commit") != fields.get(b"listed")
        lease.was_recovering = was_unheard or names.RECOVERING.encode() in fields
        lease._commits = int(fields.get(b"commit", 0))
        return lease

    async def check(self) -> None:
        key = self._keys.shard(self.partition)
        owner, commits = await retry_until_available(lambda: self._client.hmget(key, "owner", "commit"))
        if (owner, int(commits or 0)) != (self._owner.encode(), self._commits):
            raise LeaseLost

    async def commit(self, commit: Commit, replacing: Writes | None = None) -> int:
        """Returns the commit's number, under which its messages wait in the outbox.

        With `replacing`, the commit holds the whole shard, and those writes make Redis the same.
        """
        number, writes = self._commits + 1, replacing or writes_of(commit, self._keys, self._snapshots)
        keys, arguments = script_arguments(commit, writes, self._keys, self._owner, number, self._sent)
        snapshots = {customer: book.snapshot for customer, book in commit.books.items()}
        try:
            if not await retry_until_available(lambda: self._script(keys, arguments)):
                raise LeaseLost
        except ResponseError as error:
            if str(error).startswith("LOST "):
                raise KeysLost([keys[int(str(error).split()[1]) - 1]]) from None
            raise
        self._commits, self._sent = number, []
        if replacing:
            self._snapshots = {}
        self._snapshots |= snapshots
        self.generation = commit.generation or self.generation
        self.offsets |= {topic: each.offset for topic, each in commit.progress.items()}
        return number

    async def outbox(self) -> list[tuple[int, list[OutboxRecord]]]:
        stored = await retry_until_available(lambda: self._client.hgetall(self._keys.outbox(self.partition)))
        return sorted((int(number), layout.decode_outbox(packed)) for number, packed in stored.items())

    def mark_sent(self, number: int) -> None:
        """The commit's messages leave the outbox with the next commit, or at `clear_sent`."""
        self._sent.append(number)

    async def clear_sent(self) -> None:
        if self._sent:
            keys = self._keys.outbox(self.partition), self._keys.inventory(self.partition)
            await retry_until_available(lambda: self._clear(keys, self._sent))
            self._sent = []


async def _require_generation(store: Store, generation: int) -> None:
    if int(await store.client.hget(store.keys.meta, "generation") or 0) != generation:
        raise BidcreditError(
            "The store in Redis has been emptied or replaced. "
            "Run `bidcredit rebuild` unless that was it, and then start the workers again."
        )
