"""Compaction: first the workers close the old market days to events, and then their positions are folded."""

from datetime import UTC, date, datetime

from bidcredit.editions import rules_named
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.settings import Settings
from bidcredit.store.compaction import fold_closed
from bidcredit.store.loading import load_market
from bidcredit.store.store import Identity, Store, open_store
from bidcredit.stream.feed import send_event
from bidcredit.stream.topics import check_topics
from bidcredit.stream.waiting import wait_for_all_sent, wait_until_counted
from bidcredit.tariff.calendar import day_start
from bidcredit.tariff.rules import Rules
from bidcredit.worker.preflight import require_same


async def compact(settings: Settings, before: date, tariff: str | None) -> int:
    """Returns the number of positions folded. It is safe to stop, and to run again."""
    cluster = await check_topics(settings)
    async with open_store(settings) as store:
        stored = (await store.usable_meta()).identity
        rules = rules_named(stored.tariff, tariff)
        require_same(stored, Identity(rules.name, settings.prefix, cluster.partitions, cluster.id))
        # A backlog for those days must be counted before they close.
        await wait_for_all_sent(settings, store)
        event = encode({"type": "history_compacted", "at": datetime.now(UTC), "before": before})
        await wait_until_counted(
            settings, store, await send_event(settings, event, Source("compact", 1), rules)
        )
        folded = 0
        for partition in range(cluster.partitions):
            await _require_closed(store, partition, before, rules)
            for customer in await store.customers_in(partition):
                folded += await fold_closed(
                    store, partition, customer, day_start(before), rules.edition.exemption
                )
        return folded


async def _require_closed(store: Store, partition: int, before: date, rules: Rules) -> None:
    ledger = await load_market(store, partition, rules)
    if ledger.market.compacted_before < day_start(before):
        raise BidcreditError("The workers did not accept the compaction. `bidcredit rejected` says why.")
