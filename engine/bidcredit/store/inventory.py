"""Tells a key that Redis has lost from one that is empty, which to Redis are the same.

A shard's *inventory* is the set of the keys that it has. commit.lua keeps it, and refuses to write to a key
that is listed and gone. So a loss stays plain until a rebuild, and a reader may ask after it has read.

It counts only while the shard's `listed` equals its `commit`. An earlier release moves only the second.
"""

from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any

from bidcredit.errors import BidcreditError
from bidcredit.store.names import Keys

RELIST_SCRIPT = files(__package__).joinpath("relist.lua").read_text()
KEYS_PER_STEP = 1000
_MOST_NAMED = 3


class KeysLost(BidcreditError):
    def __init__(self, lost: Sequence[str]) -> None:
        more = f" and {len(lost) - _MOST_NAMED:,} more" if len(lost) > _MOST_NAMED else ""
        super().__init__(
            f"Redis has lost {', '.join(map(repr, lost[:_MOST_NAMED]))}{more}, by eviction or deletion, so "
            "totals could be too low. Check maxmemory-policy, stop the workers and run "
            "`bidcredit rebuild --replace`."
        )


class Inventory:
    def __init__(self, client: Any, keys: Keys, partition: int) -> None:
        self._client, self._keys, self._partition = client, keys, partition
        self._shard, self._key = keys.shard(partition), keys.inventory(partition)

    async def require(self, wanted: Iterable[str]) -> None:
        if lost := await self.lost_among(wanted):
            raise KeysLost(lost)

    async def lost_among(self, wanted: Iterable[str]) -> list[str]:
        """The shard's hash and the inventory vouch for each other, so they are always among them."""
        remaining, lost = [self._shard, *wanted], set()
        for start in range(0, len(remaining), KEYS_PER_STEP):
            lost.update(await self._lost(remaining[start : start + KEYS_PER_STEP]))
        return sorted(lost)

    async def step(self, cursor: int) -> tuple[int, list[str]]:
        """Looks for some of the listed keys. The cursor is 0 at first, and again once all have had a turn."""
        cursor, some = await self._client.sscan(self._key, cursor, count=KEYS_PER_STEP)
        return cursor, await self.lost_among(each.decode() for each in some)

    async def all_lost(self) -> list[str]:
        cursor, lost = await self.step(0)
        while cursor:
            cursor, more = await self.step(cursor)
            lost += more
        return sorted(set(lost))

    async def unlisted_commit(self) -> bytes | None:
        """The shard's last commit, if an earlier release made it."""
        commit, listed = await self._client.hmget(self._shard, "commit", "listed")
        return None if commit == listed else commit

    async def begin(self, possible: Iterable[str], commit: bytes) -> None:
        """Lists those of the `possible` keys that exist."""
        stale = [each.decode() for each in await self._client.smembers(self._key)]
        keys = list({*possible, *stale})
        for start in range(0, len(keys), KEYS_PER_STEP):
            await self._client.eval(*self.relisting(keys[start : start + KEYS_PER_STEP]))
        await self._client.eval(*self.relisting([self._shard]), commit)

    def relisting(self, keys: Sequence[str]) -> tuple[Any, ...]:
        """The arguments of an EVAL, for the same transaction as a write that may make or empty those keys."""
        return RELIST_SCRIPT, len(keys) + 2, self._shard, self._key, *keys

    async def _lost(self, keys: list[str], *, one_by_one: bool = False) -> list[str]:
        async with self._client.pipeline() as transaction:
            transaction.hmget(self._shard, "commit", "listed").smismember(self._key, keys).exists(self._key)
            transaction.exists(self._keys.shard_customers(self._partition))
            for some in [[key] for key in keys] if one_by_one else [keys]:
                transaction.exists(*some)
            (commit, listed), members, has_inventory, has_customers, *found = await transaction.execute()
        if commit is None:
            # Taking a lease makes the hash again, but with no commit.
            return [self._shard] if has_inventory or has_customers else []
        if listed != commit:
            return []
        if not has_inventory:
            return [self._key]
        if one_by_one:
            return [key for key, was, now in zip(keys, members, found, strict=True) if was and not now]
        return [] if sum(members) == found[0] else await self._lost(keys, one_by_one=True)
