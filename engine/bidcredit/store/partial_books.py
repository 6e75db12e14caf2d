"""Reads one customer's book, or the part of it that a batch bears on, as of one instant."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bidcredit.analysis.partial_book import PartialBook, pools_reached, position_keys
from bidcredit.events.base import Event
from bidcredit.ledger.bids.slot import SlotKey
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store import layout, names
from bidcredit.store.store import Store
from bidcredit.store.totals_hash import decode_snapshot
from bidcredit.tariff.calendar import SECOND
from bidcredit.tariff.rules import Rules


class _Wanted(NamedTuple):
    fields: set[str] | None
    """Of open positions. None is all of them."""
    pools: set[SlotKey]
    closed_hours: set[int]


async def read_partial_book(
    store: Store, partition: int, customer: str, rules: Rules, events: Sequence[Event], *, all_open: bool
) -> PartialBook:
    """The positions that `events` can reach, and with `all_open` every other open one too."""
    keys = position_keys(events)
    fields = {names.position_field(*key) for key in keys}
    wanted = _Wanted(None if all_open else fields, set(), {names.hour_name(hour) for _, hour in keys})
    if wanted.fields is not None:
        wanted.pools.update(pools_reached(events, []))
    while True:
        head, positions, members = await _read(store, partition, customer, wanted)
        # Each read is one transaction. It is repeated until it names no pool or member that it has not read.
        if wanted.fields is None:
            break
        pools = pools_reached([], (each for each in positions if (each.bid_id, each.hour) in keys))
        if pools <= wanted.pools and members <= wanted.fields:
            break
        wanted.pools.update(pools)
        wanted.fields.update(members)
    closed = [store.keys.closed(customer, hour) for hour in wanted.closed_hours]
    shared = [store.keys.market(partition), store.keys.prices(partition)]
    await store.inventory(partition).require([*shared, *store.keys.of_customer(customer), *closed])
    market, totals, facts, prices = head
    snapshot = decode_snapshot(customer, totals) if totals else TotalsSnapshot({})
    return layout.decode_partial_book(customer, rules, market, snapshot, facts, positions, prices)


async def read_closed(store: Store, customer: str, bid_id: str) -> list[Position]:
    """A bid's closed positions, in every hour that has not been compacted."""
    hours = [int(hour) for hour in await store.client.smembers(store.keys.hours(customer))]
    async with store.client.pipeline(transaction=False) as pipeline:
        for hour in hours:
            pipeline.hget(store.keys.closed(customer, hour), names.position_field(bid_id, hour * SECOND))
        return [layout.decode_position(each) for each in await pipeline.execute() if each]


async def _read(
    store: Store, partition: int, customer: str, wanted: _Wanted
) -> tuple[Any, list[Position], set[str]]:
    keys, pools = store.keys, list(wanted.pools)
    async with store.client.pipeline() as transaction:
        transaction.hgetall(keys.market(partition)).hgetall(keys.totals(customer)).hgetall(
            keys.facts(customer)
        )
        # HMGET needs a field, and no hour is called 0.
        transaction.hmget(keys.prices(partition), [0, *wanted.closed_hours])
        for pool in pools:
            prefix = names.pool_prefix(pool).encode()
            transaction.zrangebylex(keys.pools(customer), b"[" + prefix, b"(" + prefix + b"\xff")
        if wanted.fields is None:
            transaction.hvals(keys.open(customer))
        elif wanted.fields:
            transaction.hmget(keys.open(customer), list(wanted.fields))
        for hour in wanted.closed_hours:
            transaction.hvals(keys.closed(customer, hour))
        replies = await transaction.execute()
    members = {
        names.position_field(member.decode().removeprefix(names.pool_prefix(pool)), pool[1])
        for pool, found in zip(pools, replies[4:], strict=False)
        for member in found
    }
    stored = (each for reply in replies[4 + len(pools) :] for each in reply if each)
    return replies[:4], list(map(layout.decode_position, stored)), members
