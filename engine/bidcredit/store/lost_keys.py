"""Which keys a shard should have and lacks, also in a store from before there were inventories."""

from bidcredit.counting.records import MARKET_PARTITION
from bidcredit.events.topics import Topic
from bidcredit.ledger.bids.slot import BID_CATEGORIES
from bidcredit.store import layout, names
from bidcredit.store.inventory import KeysLost
from bidcredit.store.store import Store
from bidcredit.store.totals_hash import decode_snapshot


async def require_loadable(store: Store, partition: int, customers: list[str]) -> None:
    """For the holder of the shard's lease. Closed hours are many, and are left until they are recalled."""
    inventory, keys = store.inventory(partition), store.keys
    if commit := await inventory.unlisted_commit():
        if lost := await _surely_implied(store, partition):
            raise KeysLost(lost)
        await inventory.begin(await _possible_keys(store, partition, customers), commit)
    await inventory.require(
        [*keys.of_shard(partition), *(key for each in customers for key in keys.of_customer(each))]
    )


async def lost_in_store(store: Store, partitions: int) -> list[str]:
    """It looks for every key, and writes nothing. Workers may run meanwhile."""
    lost = []
    for partition in range(partitions):
        inventory = store.inventory(partition)
        lost += await inventory.all_lost()
        if await inventory.unlisted_commit():
            lost += await _surely_implied(store, partition)
        if await is_unindexed(store, partition):
            lost.append(store.keys.customers(partition))
    return sorted(set(lost))


async def is_unindexed(store: Store, partition: int) -> bool:
    """Whether the set of all customers lacks one of the shard's. Every shard writes it, so none lists it."""
    absent = set(await store.customers_in(partition)) - set(await store.customers_in())
    # An undo may have taken one out of both meanwhile.
    return bool(absent and absent & set(await store.customers_in(partition)))


async def _surely_implied(store: Store, partition: int) -> list[str]:
    """The reads are not at one instant, so only what is missing twice counts."""
    lost = await _implied(store, partition)
    return sorted(lost and lost & await _implied(store, partition))


async def _implied(store: Store, partition: int) -> set[str]:
    """The missing keys that other keys speak of."""
    keys, lost = store.keys, set()
    customers = await store.customers_in(partition)
    for customer in customers:
        lost |= await _implied_for(store, customer)
    meta = await store.meta()
    shards = range(meta.identity.partitions if meta else 0)
    if customers:
        # Every shard has a copy of the market's facts, once they have been forwarded to it.
        has_read = partition == MARKET_PARTITION or Topic.FORWARDED in await store.progress(partition)
        has_market = [await store.client.exists(keys.market(each)) for each in shards]
        if has_read and any(has_market) and not has_market[partition]:
            lost.add(keys.market(partition))
    else:
        strays = set(await store.customers_in())
        for each in shards:
            strays -= set(await store.customers_in(each))
        if strays:
            lost.add(keys.shard_customers(partition))
    return lost


async def _implied_for(store: Store, customer: str) -> set[str]:
    keys, client = store.keys, store.client
    needed = {keys.totals(customer), keys.facts(customer)}
    if fields := await client.hgetall(keys.totals(customer)):
        cents = decode_snapshot(customer, fields).cents
        for category in BID_CATEGORIES.values():
            if cents.get(category.total):
                needed.add(keys.open(customer))
                if category.pooled:
                    needed.add(keys.pools(customer))
    closed = layout.decode_summary(await client.hget(keys.facts(customer), names.CLOSED_SUMMARY))
    if closed.latest_hour and not await client.exists(keys.compacted(customer)):
        needed.add(keys.hours(customer))
    hours = {keys.closed(customer, hour) for hour in await _hours(store, customer)}
    needed |= hours
    async with client.pipeline(transaction=False) as pipeline:
        for key in needed:
            pipeline.exists(key)
        absent = {key for key, exists in zip(needed, await pipeline.execute(), strict=True) if not exists}
    # An hour stays in the set when its positions open again, but their settlements leave the summary.
    opened = {int(field.partition(b":")[0]) for field in await client.hkeys(keys.open(customer))}
    reopened = absent & {keys.closed(customer, hour) for hour in opened}
    if reopened and await _settled_cents(store, customer, hours) == sum(closed.settled_cents.values()):
        return absent - reopened
    return absent


async def _settled_cents(store: Store, customer: str, closed_keys: set[str]) -> int:
    compacted = layout.decode_summary(await store.client.get(store.keys.compacted(customer)))
    cents = sum(compacted.settled_cents.values())
    for key in closed_keys:
        positions = map(layout.decode_position, await store.client.hvals(key))
        cents += sum(each.settlement.amount_cents for each in positions if each.kind and each.settlement)
    return cents


async def _possible_keys(store: Store, partition: int, customers: list[str]) -> list[str]:
    keys = store.keys
    rejected = await store.client.smembers(keys.shard_rejected(partition))
    possible = [*keys.of_shard(partition), *(keys.rejections(each.decode()) for each in rejected)]
    for customer in customers:
        possible += keys.of_customer(customer)
        possible += [keys.closed(customer, hour) for hour in await _hours(store, customer)]
    return possible


async def _hours(store: Store, customer: str) -> set[int]:
    return set(map(int, await store.client.smembers(store.keys.hours(customer))))
