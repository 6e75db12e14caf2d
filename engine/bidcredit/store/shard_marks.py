"""What a shard says in Redis of being behind, for readers that do not ask Kafka."""

from bidcredit.store import names
from bidcredit.store.store import Store

_REASONS = {
    names.RECOVERING: "Redis has lost commits, and the workers are still counting them again.",
    names.HELD: "Another producer's open transaction keeps events from being counted.",
}


async def mark_held(store: Store, partition: int, is_held: bool) -> None:
    key = store.keys.shard(partition)
    await (store.client.hset(key, names.HELD, 1) if is_held else store.client.hdel(key, names.HELD))


async def reasons_behind(store: Store, partitions: int) -> list[str]:
    """Of every shard, since a customer's event may have been sent to any."""
    async with store.client.pipeline(transaction=False) as pipeline:
        for partition in range(partitions):
            pipeline.hmget(store.keys.shard(partition), *_REASONS)
        marks = await pipeline.execute()
    return [
        f"{reason} The requirement may be too low."
        for index, reason in enumerate(_REASONS.values())
        if any(each[index] for each in marks)
    ]
