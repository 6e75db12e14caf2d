"""From Redis back into a ledger: a shard's open positions on takeover, and the rest when it is needed.

The reads are many, but if anyone else writes between them, the reader's next commit is refused.
"""

from collections.abc import Sequence
from decimal import Decimal
from importlib.resources import files

import msgspec

from bidcredit.counting.counter import Recall
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.ledger.bids.position_summary import add_to_unpaid
from bidcredit.ledger.changes.alerts import DEFAULT_LEVELS
from bidcredit.ledger.facts.book_update import BookEntry
from bidcredit.ledger.facts.stored import PositionSummary
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.ledger.market.hours import market_hour
from bidcredit.store import layout, names
from bidcredit.store.connection import retry_until_available
from bidcredit.store.inventory import KeysLost
from bidcredit.store.lease import Lease
from bidcredit.store.lost_keys import require_loadable
from bidcredit.store.store import Store
from bidcredit.tariff.calendar import SECOND
from bidcredit.tariff.rules import Rules

_RECALL_SCRIPT = files(__package__).joinpath("recall.lua").read_text()
_POSITIONS_PER_READ = 10_000


async def load_market(
    store: Store, partition: int, rules: Rules, alert_levels: Sequence[Decimal] = DEFAULT_LEVELS
) -> Ledger:
    """A ledger with no books yet."""
    ledger = Ledger(rules, alert_levels)
    ledger.restore_market(layout.decode_market(await store.client.hgetall(store.keys.market(partition))))
    return ledger


async def load_ledger(
    store: Store,
    partition: int,
    rules: Rules,
    alert_levels: Sequence[Decimal] = DEFAULT_LEVELS,
    *,
    tells_credit: bool = True,
) -> tuple[Ledger, list[EventResult]]:
    """With it come any differences between its totals and those stored."""
    ledger = await load_market(store, partition, rules, alert_levels)
    ledger.credit_watch.is_heard = tells_credit
    for name, each in (await store.client.hgetall(store.keys.shard_departed(partition))).items():
        changes, alerts, *credit_changes = msgspec.json.decode(each, type=list[int])
        ledger.departed[name.decode()] = changes, alerts, sum(credit_changes)
    customers = await store.customers_in(partition)
    snapshots = await store.snapshots(customers)
    corrections = [
        ledger.restore_book(customer, await _entries(store, customer), snapshot)
        for customer, snapshot in snapshots.items()
    ]
    # After the reads, so that a key that goes meanwhile is not taken for an empty one.
    await require_loadable(store, partition, customers)
    return ledger, corrections


async def load_open_rejections(store: Store, partition: int) -> OpenRejections:
    customers = [name.decode() for name in await store.client.smembers(store.keys.shard_rejected(partition))]
    found = [(name, each) for name in customers for each in await store.open_rejections(name)]
    await store.inventory(partition).require(
        [store.keys.shard_rejected(partition), *map(store.keys.rejections, customers)]
    )
    return OpenRejections(found)


async def recall_closed(store: Store, lease: Lease, recall: Recall) -> None:
    if recall.price_hours:
        key, hours = store.keys.prices(lease.partition), list(map(names.hour_name, recall.price_hours))
        recall.prices = layout.decode_prices(
            await retry_until_available(lambda: store.client.hmget(key, hours))
        )
        if not recall.prices:
            await retry_until_available(lambda: store.inventory(lease.partition).require([key]))
    if not recall.hours:
        recall.found = []
        return
    keys = [store.keys.closed(customer, names.hour_name(hour)) for customer, hour in recall.hours]
    inventory = store.keys.inventory(lease.partition)
    found = await retry_until_available(
        lambda: store.client.eval(_RECALL_SCRIPT, len(keys) + 1, inventory, *keys)
    )
    if any(found) or None in found:
        # Another owner may have closed positions that this ledger still has open.
        await lease.check()
    if lost := [key for key, values in zip(keys, found, strict=True) if values is None]:
        raise KeysLost(lost)
    recall.found = [list(map(layout.decode_position, values)) for values in found]


async def _entries(store: Store, customer: str) -> list[BookEntry]:
    # A scan may give a field twice, and does not hold Redis up as one large read would.
    cursor, stored = None, {}
    while cursor != 0:
        cursor, some = await store.client.hscan(
            store.keys.open(customer), cursor or 0, count=_POSITIONS_PER_READ
        )
        stored.update(some)
    if len(stored) != await store.client.hlen(store.keys.open(customer)):
        # After a failover, the scan went on from a cursor that means nothing to the new primary.
        stored = await store.client.hgetall(store.keys.open(customer))
    facts = layout.decode_facts(await store.client.hgetall(store.keys.facts(customer)))
    for summary in facts:
        if isinstance(summary, PositionSummary) and summary.unpaid_cents is None:
            await _add_weeks(store, customer, summary)
    return [*facts, *map(layout.decode_position, stored.values())]


async def _add_weeks(store: Store, customer: str, summary: PositionSummary) -> None:
    """Release 0.1.0 kept no sums by billing week. Only the weeks that are still unpaid are read."""
    summary.unpaid_cents = {}
    for hour in map(int, await store.client.smembers(store.keys.hours(customer))):
        if market_hour(hour * SECOND).paid_at > summary.latest_at:
            for stored in await store.client.hvals(store.keys.closed(customer, hour)):
                add_to_unpaid(summary, layout.decode_position(stored), 1)
    # Read last, so that what is compacted meanwhile is not missed.
    compacted = layout.decode_summary(await store.client.get(store.keys.compacted(customer)))
    summary.weeks_unknown_through = compacted.latest_hour
