"""Folds closed positions into a summary, and deletes them. Workers never read what this writes."""

from functools import partial
from itertools import islice
from typing import Any

from redis.exceptions import WatchError

from bidcredit.events.messages import encode
from bidcredit.ledger.bids.position_summary import add_to_summary
from bidcredit.store import layout, names
from bidcredit.store.store import Store
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.edition import Exemption

_HOURS_PER_STEP = 200


async def fold_closed(store: Store, partition: int, customer: str, before: Instant, rule: Exemption) -> int:
    """Returns how many there were. The customer's shard must already be rejecting events for those hours."""
    stored = map(int, await store.client.smembers(store.keys.hours(customer)))
    old = (hour for hour in stored if hour < names.hour_name(before))
    folded = 0
    while hours := list(islice(old, _HOURS_PER_STEP)):
        folded += await store.on_server_of(
            store.keys.hours(customer), partial(_fold, store, partition, customer, hours, rule)
        )
    return folded


async def _fold(
    store: Store, partition: int, customer: str, hours: list[int], rule: Exemption, server: Any
) -> int:
    summary_key, keys = store.keys.compacted(customer), [store.keys.closed(customer, hour) for hour in hours]
    inventory, touched = store.inventory(partition), [summary_key, store.keys.hours(customer), *keys]
    while True:
        async with server.pipeline() as transaction:
            # An old position that was still open may close into one of these hours meanwhile.
            await transaction.watch(summary_key, *keys)
            await inventory.require(touched)
            summary = layout.decode_summary(await transaction.get(summary_key))
            positions = [each for key in keys for each in await transaction.hvals(key)]
            for position in map(layout.decode_position, positions):
                add_to_summary(summary, position, 1, rule)
            transaction.multi()
            transaction.set(summary_key, encode(summary)).delete(*keys).srem(
                store.keys.hours(customer), *hours
            )
            transaction.eval(*inventory.relisting(touched))
            try:
                await transaction.execute()
            except WatchError:
                continue
        return len(positions)
