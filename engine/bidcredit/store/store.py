"""What anyone can read from the store: totals, progress, and whose store it is."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import msgspec
from cramjam import DecompressionError
from redis.exceptions import ResponseError

from bidcredit.counting.open_rejections import OpenRejection
from bidcredit.counting.outbox import OutboxRecord, TopicProgress
from bidcredit.errors import BidcreditError
from bidcredit.events.rejections import NO_CUSTOMER
from bidcredit.events.topics import Offsets, Topic
from bidcredit.events.verdicts import Verdict, decode_verdict
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.settings import Settings
from bidcredit.store import layout, names
from bidcredit.store.cluster import Cluster
from bidcredit.store.connection import connect
from bidcredit.store.inventory import Inventory, KeysLost
from bidcredit.store.totals_hash import decode_snapshot
from bidcredit.store.urls import address_text

_T = TypeVar("_T")

_MOVED = "moved"
_TRACKS_REJECTIONS = "tracks_rejections"
_HAD_COMPACTED_INPUT = "had_compacted_input"
COMPACTED_INPUT = (
    "A worker has run while a topic had cleanup.policy=compact, so the store may lack events. Put that "
    "right, stop the workers and run `bidcredit rebuild --replace`, which checks that no record was lost."
)


class Identity(NamedTuple):
    """What a store's offsets and totals are relative to."""

    tariff: str
    prefix: str
    partitions: int
    cluster: str


class Meta(NamedTuple):
    identity: Identity
    generation: int
    """1 at first, and higher after each rebuild."""
    rebuilding: bool = False
    moved: bool = False
    """To another Redis. It is whole, and says that it is rebuilding so that no release will use it."""

    def fields(self) -> dict[str, str | int]:
        state = {"format": layout.FORMAT, "generation": self.generation, "rebuilding": int(self.rebuilding)}
        return self.identity._asdict() | state


class Store:
    def __init__(self, client: Any, prefix: str) -> None:
        self.client = client
        self._placement = None
        if isinstance(client, Cluster):
            # It imports Kafka's client, which a reader of a single Redis can do without.
            from bidcredit.store.placement import Placement

            self._placement = Placement()
        self.keys = names.Keys(prefix, self._placement)

    async def meta(self) -> Meta | None:
        """None until a worker has run."""
        text = {k.decode(): v.decode() for k, v in (await self.client.hgetall(self.keys.meta)).items()}
        if not text:
            return None
        if text.get("format") != str(layout.FORMAT):
            raise BidcreditError(
                f"The store in Redis has format {text.get('format')}, and this release reads format "
                f"{layout.FORMAT}. Upgrade bidcredit."
            )
        identity = Identity(text["tariff"], text["prefix"], int(text["partitions"]), text["cluster"])
        if self._placement:
            self._placement.partitions = identity.partitions
        return Meta(identity, int(text["generation"]), text["rebuilding"] == "1", _MOVED in text)

    async def usable_meta(self) -> Meta:
        meta = await self.meta()
        if meta is None:
            raise BidcreditError(
                "Redis has no store. Start a worker, check --redis and --prefix or, if the store was lost, "
                "run `bidcredit rebuild`."
            )
        if meta.moved:
            raise BidcreditError("The store has been moved to another Redis. Give that one as --redis.")
        if meta.rebuilding:
            raise BidcreditError(
                "The store is being rebuilt. Wait, or run `bidcredit rebuild` if that has stopped."
            )
        return meta

    async def with_highest_generation(self, meta: Meta) -> Meta:
        """A shard that has recovered from lost commits has a later one than the store."""
        generations = [meta.generation]
        for partition in range(meta.identity.partitions):
            with suppress(ResponseError, ValueError):
                generations.append(
                    int(await self.client.hget(self.keys.shard(partition), names.GENERATION) or 0)
                )
        return meta._replace(generation=max(generations))

    async def create(self, meta: Meta) -> None:
        """Unless another worker has got there first."""
        async with self.client.pipeline() as transaction:
            for name, value in self._fields(meta).items():
                transaction.hsetnx(self.keys.meta, name, value)
            await transaction.hset(self.keys.meta, _TRACKS_REJECTIONS, 1).execute()
        await self.find_shards()

    async def shut_out_workers(self, meta: Meta) -> list[OutboxRecord]:
        """Ends their leases, and returns what they had left unsent."""
        partitions = range(meta.identity.partitions)
        await self.save_meta(meta)
        await self._delete(map(self.keys.shard, partitions))
        unsent: list[OutboxRecord] = []
        for partition in partitions:
            # A damaged store must not keep itself from being rebuilt.
            with suppress(ResponseError, ValueError, DecompressionError):
                for each in await self.client.hvals(self.keys.outbox(partition)):
                    unsent += layout.decode_outbox(each)
        return unsent

    async def reset(self, meta: Meta) -> None:
        """Deletes everything under the prefix. The leases go first, so that no worker can write meanwhile."""
        await self.shut_out_workers(meta)
        await self.client.hdel(self.keys.meta, _HAD_COMPACTED_INPUT)
        # A scan misses keys if they move to another server meanwhile.
        while sum([await self._empty(server) for server in (await self.servers()).values()]):
            pass

    async def _empty(self, server: Any) -> int:
        cursor, deleted = None, 0
        while cursor != 0:
            cursor, found = await server.scan(cursor or 0, match=self.keys.everything, count=1000)
            deleted += await self._delete(key for key in found if key != self.keys.meta.encode())
        return deleted

    async def _delete(self, keys: Iterable[str | bytes]) -> int:
        async with self.client.pipeline() as transaction:
            for key in keys:
                transaction.unlink(key)
            return sum(await transaction.execute())

    async def save_meta(self, meta: Meta) -> None:
        async with self.client.pipeline() as transaction:
            transaction.hset(self.keys.meta, mapping=self._fields(meta))
            if meta.moved:
                transaction.hset(self.keys.meta, _MOVED, 1)
            else:
                transaction.hdel(self.keys.meta, _MOVED)
            await transaction.execute()
        await self.find_shards()

    def _fields(self, meta: Meta) -> dict[str, str | int]:
        """A cluster's says where the shards are, for other programs."""
        shards = " ".join(map(self.keys.root, range(meta.identity.partitions)))
        return meta.fields() | ({"shards": shards} if self._placement else {})

    async def find_shards(self) -> None:
        """On a cluster, a customer's keys depend on how many there are."""
        if self._placement:
            await self.meta()

    async def servers(self) -> dict[str, Any]:
        """A client of each primary, for what concerns no key. Only a cluster's have their addresses."""
        if isinstance(self.client, Cluster):
            return {address_text(address): node for address, node in (await self.client.primaries()).items()}
        return {"": self.client}

    async def on_server_of(self, key: str, action: Callable[[Any], Awaitable[_T]]) -> _T:
        """For what needs one connection throughout, such as WATCH. It must be safe to repeat."""
        if isinstance(self.client, Cluster):
            return await self.client.on_node_of(key, action)
        return await action(self.client)

    async def note_compacted_input(self) -> None:
        """It stands until a rebuild."""
        if await self.meta():
            await self.client.hset(self.keys.meta, _HAD_COMPACTED_INPUT, 1)

    async def had_compacted_input(self) -> bool:
        return bool(await self.client.hexists(self.keys.meta, _HAD_COMPACTED_INPUT))

    def inventory(self, partition: int) -> Inventory:
        return Inventory(self.client, self.keys, partition)

    async def customers_in(self, partition: int | None = None) -> list[str]:
        if partition is not None:
            keys = [self.keys.shard_customers(partition)]
        elif self._placement:
            meta = await self.meta()
            keys = list(map(self.keys.customers, range(meta.identity.partitions if meta else 0)))
        else:
            keys = [self.keys.customers(0)]
        async with self.client.pipeline(transaction=False) as pipeline:
            for key in keys:
                pipeline.smembers(key)
            return sorted(name.decode() for some in await pipeline.execute() for name in some)

    async def snapshots(self, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
        """Read at one instant. An unknown customer is left out, and one whose totals are lost is an error."""
        wanted = await self._everyone() if customers is None else list(customers)
        found = await self._snapshots(wanted)
        if absent := set(wanted) - found.keys():
            # One may have come or gone between the reads.
            known = absent.intersection(await self._everyone())
            if lost := known - (await self._snapshots(list(known))).keys():
                raise KeysLost(sorted(map(self.keys.totals, lost)))
        return found

    async def _everyone(self) -> list[str]:
        """By the shards' sets as well as the set of all, so that the loss of either hides nobody."""
        meta, everyone = await self.meta(), set(await self.customers_in())
        for partition in range(meta.identity.partitions if meta and not meta.rebuilding else 0):
            own = await self.customers_in(partition)
            if not own:
                await self.inventory(partition).require([self.keys.shard_customers(partition)])
            everyone.update(own)
        return sorted(everyone)

    async def _snapshots(self, wanted: list[str]) -> dict[str, TotalsSnapshot]:
        async with self.client.pipeline() as transaction:
            for name in wanted:
                transaction.hgetall(self.keys.totals(name))
            found = await transaction.execute()
        return {
            name: decode_snapshot(name, fields) for name, fields in zip(wanted, found, strict=True) if fields
        }

    async def open_rejections(self, customer: str) -> list[OpenRejection]:
        stored = await self.client.hvals(self.keys.rejections(customer))
        found = [msgspec.json.decode(each, type=OpenRejection) for each in stored]
        return sorted(found, key=lambda each: (each.where, each.id))

    async def tracks_rejections(self) -> bool:
        """A store that an earlier release made does not, until a worker of this one has run on it."""
        return bool(await self.client.hexists(self.keys.meta, _TRACKS_REJECTIONS))

    async def begin_tracking_rejections(self, earlier: OpenRejection | None) -> None:
        """`earlier` stands for those that came before."""
        if earlier:
            await self.client.hset(
                self.keys.rejections(NO_CUSTOMER), earlier.id, msgspec.json.encode(earlier)
            )
        await self.client.hset(self.keys.meta, _TRACKS_REJECTIONS, 1)

    async def progress(self, partition: int) -> dict[Topic, TopicProgress]:
        """For each topic from which the shard has read anything."""
        return layout.decode_progress(await self.client.hgetall(self.keys.shard(partition)))

    async def counted(self, partitions: int) -> tuple[Offsets, set[tuple[int, int]]]:
        """Every shard's offsets, and each one's last forwarding commit if it may be unsent.

        Those of one shard are of one instant. On a cluster the shards' instants differ, which does no harm:
        what a shard had counted and sent by its instant is still so when the last one is read.
        """
        async with self.client.pipeline() as transaction:
            for partition in range(partitions):
                transaction.hgetall(self.keys.shard(partition)).hkeys(self.keys.outbox(partition))
            replies = await transaction.execute()
        offsets: Offsets = {}
        unsent = set()
        for partition, (fields, outbox) in enumerate(zip(replies[::2], replies[1::2], strict=True)):
            offsets |= {(topic, partition): at.offset for topic, at in layout.decode_progress(fields).items()}
            if (number := fields.get(names.LAST_FORWARDING.encode())) in outbox:
                unsent.add((partition, int(number)))
        return offsets, unsent

    async def verdicts(self, customers: Iterable[tuple[int, str]], batch_id: str) -> list[Verdict | None]:
        """Each customer comes after its partition."""
        async with self.client.pipeline(transaction=False) as pipeline:
            for partition, customer in customers:
                pipeline.hget(self.keys.verdicts(partition), names.verdict_field(customer, batch_id))
            return [decode_verdict(each) if each else None for each in await pipeline.execute()]

    async def unsent(self, partition: int) -> set[int]:
        """The commits whose messages the broker may not have yet."""
        return {int(number) for number in await self.client.hkeys(self.keys.outbox(partition))}


@asynccontextmanager
async def open_store(settings: Settings, flag: str = "redis") -> AsyncIterator[Store]:
    async with connect(settings.redis, flag) as client:
        store = Store(client, settings.prefix)
        await store.find_shards()
        yield store
