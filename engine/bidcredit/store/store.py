"""What anyone can read from the store: totals, progress, and whose store it is."""

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from redis.exceptions import ResponseError

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Topic
from bidcredit.ledger.totals import Standing
from bidcredit.settings import Settings
from bidcredit.store import layout
from bidcredit.store.connection import connect


class Store:
    def __init__(self, client: Any, prefix: str) -> None:
        self.client = client
        self.keys = layout.Keys(prefix)

    async def meta(self) -> dict[str, str]:
        """Empty until a worker has run."""
        meta = {k.decode(): v.decode() for k, v in (await self.client.hgetall(self.keys.meta)).items()}
        if meta and meta.get("format") != str(layout.FORMAT):
            raise BidcreditError(
                f"The store in Redis has format {meta.get('format')}, and this release reads format "
                f"{layout.FORMAT}. Upgrade bidcredit."
            )
        return meta

    async def bind(self, identity: Mapping[str, str]) -> None:
        """Records what the store's offsets and totals are relative to, or checks that it is the same."""
        await self.meta()
        async with self.client.pipeline() as transaction:
            for name, value in {"format": str(layout.FORMAT), **identity}.items():
                transaction.hsetnx(self.keys.meta, name, value)
            await transaction.execute()
        stored = await self.meta()
        for name, value in identity.items():
            if stored[name] != value:
                raise BidcreditError(
                    f"The store in Redis was built with {name} {stored[name]!r}, and this worker has "
                    f"{value!r}. Go back to that, or give it an empty Redis database to fill from the topics."
                )

    async def is_volatile(self) -> bool:
        """Whether Redis admits to running without an append-only file. Hosted ones may not say."""
        with suppress(ResponseError):
            return bool((await self.client.info("persistence")).get("aof_enabled") == 0)
        return False

    async def standings(self, customers: Iterable[str] | None = None) -> dict[str, Standing]:
        """Read at one instant. A customer that the store does not know is left out."""
        if customers is None:
            customers = sorted(name.decode() for name in await self.client.smembers(self.keys.customers))
        names = list(customers)
        async with self.client.pipeline() as transaction:
            for name in names:
                transaction.hgetall(self.keys.totals(name))
            found = await transaction.execute()
        return {
            name: layout.decode_standing(fields) for name, fields in zip(names, found, strict=True) if fields
        }

    async def offsets(self, partition: int) -> dict[Topic, int]:
        """The next offset to read in each topic from which the shard has read anything."""
        return layout.decode_offsets(await self.client.hgetall(self.keys.shard(partition)))

    async def unsent(self, partition: int) -> set[int]:
        """The commits whose messages the broker may not have yet."""
        return {int(number) for number in await self.client.hkeys(self.keys.outbox(partition))}


@asynccontextmanager
async def open_store(settings: Settings) -> AsyncIterator[Store]:
    async with connect(settings.redis) as client:
        yield Store(client, settings.prefix)
