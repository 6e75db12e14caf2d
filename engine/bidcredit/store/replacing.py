"""The writes that turn a stored shard into one that was counted afresh.

Redis does nothing else during a commit, so only the differences are written.
"""

from collections import defaultdict
from itertools import islice
from typing import Any

from bidcredit.counting.commit import Commit
from bidcredit.events.messages import encode_plainly
from bidcredit.ledger.ledger import Ledger
from bidcredit.store.store import Store
from bidcredit.store.writes import Writes, writes_of

_KEYS_PER_READ = 200
_REMOVE = {"HSET": "HDEL", "SADD": "SREM", "ZADD": "ZREM"}

_Contents = dict[str, str]
"""A hash's values by field, or a set's members, each with an empty value."""


async def replacing_writes(store: Store, whole: Commit, ledger: Ledger) -> Writes:
    """`whole` is what the ledger's events would leave in an empty store. Only the lease's owner may ask."""
    keys, partition = store.keys, whole.partition
    wanted, kinds = _contents(writes_of(whole, keys, {}))
    wanted[keys.shard_departed(partition)] = {
        customer: encode_plainly(numbers).decode() for customer, numbers in ledger.departed.items()
    }
    # Other shards may add to this one.
    kinds.pop(keys.customers(partition), None)
    writes, customers = Writes(keys, partition), await store.customers_in(partition)
    writes.add("SADD", keys.customers(partition), list(ledger.books))
    writes.add("SREM", keys.customers(partition), list(ledger.departed))
    remaining = iter((await _stored_keys(store, partition, customers) | kinds).items())
    while some := dict(islice(remaining, _KEYS_PER_READ)):
        for (key, add), old in zip(some.items(), await _read(store, some), strict=True):
            new = wanted.get(key, {})
            writes.add(_REMOVE[add], key, [name for name in old if name not in new])
            # What was compacted comes back, and so must what another program compacts meanwhile.
            same = {} if ledger.market.compacted_before else old
            writes.add(add, key, _arguments(add, {k: v for k, v in new.items() if same.get(k) != v}))
    for customer in customers:
        writes.delete(keys.compacted(customer))
    return writes


def _contents(writes: Writes) -> tuple[dict[str, _Contents], dict[str, str]]:
    """And the command that adds to each key. In an empty store, the others have nothing to remove."""
    names, contents, kinds = list(writes.indexes), defaultdict[str, _Contents](dict), {}
    for command, index, values in writes.commands:
        command = command.removesuffix("NX")
        if command in _REMOVE:
            kinds[key := names[index - 1]] = command
            if command == "HSET":
                contents[key].update(zip(values[::2], values[1::2], strict=True))
            else:
                contents[key].update(dict.fromkeys(values[1::2] if command == "ZADD" else values, ""))
    return contents, kinds


def _arguments(add: str, contents: _Contents) -> list[str]:
    if add == "SADD":
        return list(contents)
    return [text for pair in contents.items() for text in (pair if add == "HSET" else ("0", pair[0]))]


async def _stored_keys(store: Store, partition: int, customers: list[str]) -> dict[str, str]:
    """Each with the command that adds to it."""
    keys, client = store.keys, store.client
    hashes = [
        keys.market(partition),
        keys.prices(partition),
        keys.shard_departed(partition),
        keys.verdicts(partition),
    ]
    hashes += [
        keys.rejections(each.decode()) for each in await client.smembers(keys.shard_rejected(partition))
    ]
    kinds = {keys.shard_customers(partition): "SADD", keys.shard_rejected(partition): "SADD"}
    for customer in customers:
        hashes += keys.totals(customer), keys.open(customer), keys.facts(customer)
        hashes += [keys.closed(customer, int(hour)) for hour in await client.smembers(keys.hours(customer))]
        kinds |= {keys.pools(customer): "ZADD", keys.hours(customer): "SADD"}
    return kinds | dict.fromkeys(hashes, "HSET")


async def _read(store: Store, kinds: dict[str, str]) -> list[_Contents]:
    async with store.client.pipeline(transaction=False) as pipeline:
        for key, add in kinds.items():
            if add == "ZADD":
                pipeline.zrange(key, 0, -1)
            else:
                (pipeline.hgetall if add == "HSET" else pipeline.smembers)(key)
        return list(map(_as_text, await pipeline.execute()))


def _as_text(reply: Any) -> _Contents:
    pairs = reply.items() if isinstance(reply, dict) else ((member, b"") for member in reply)
    return {name.decode(): value.decode() for name, value in pairs}
