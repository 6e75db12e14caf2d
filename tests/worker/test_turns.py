"""A shard that has much to count holds up no other."""

import asyncio
from itertools import count

from bidcredit.events.messages import encode
from bidcredit.events.topics import CONSUMED, Topic
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.records import partition_of
from bidcredit.worker import turns
from bidcredit.worker.fetching import Fetcher
from tests.bench.servers import put
from tests.support.events import bid
from tests.support.live import PARTITIONS
from tests.worker.test_shards import batch, worker_of

HOME = partition_of("ACME", PARTITIONS)
OTHER = next(name for name in map(str, count()) if partition_of(name, PARTITIONS) != HOME)


def wheels(n, customer="ACME"):
    return [encode(bid("wheel", (1, 7), bid_id=str(i), customer=customer)) for i in range(n)]


def test_a_shard_whose_turn_is_over_lets_others_run_and_still_makes_one_commit(live, monkeypatch):
    monkeypatch.setattr(turns, "_TURN_SECONDS", 0)
    put(live, wheels(50))
    records, seen = live.records("bids"), set()

    async def count_and_watch():
        async with worker_of(live, HOME) as shards:
            await shards.tend()
            counting = asyncio.create_task(shards.process([batch(records)]))
            while not counting.done():
                book = shards.ledgers()[HOME].books.get("ACME")
                if book and len(book.bids) < 50:
                    seen.add((len(book.bids), live.requirement(), shards.are_recounting()))
                await asyncio.sleep(0)
            await counting

    asyncio.run(count_and_watch())
    assert seen == {(n, None, True) for n in range(1, 50)}
    assert live.requirement() == "350.00"
    live.assert_changes_lead_to(live.totals())


def test_a_full_shard_is_not_fetched_for_and_loses_nothing(live):
    put(live, wheels(700) + wheels(3, OTHER))

    async def offsets_fetched(fetcher, enough):
        found = []
        while len(found) < enough:
            found += [(each.partition, r.offset) for each in await fetcher.fetch(0.1) for r in each.records]
        return found

    async def fetch():
        async with open_consumer(live.settings) as consumer, asyncio.timeout(60):
            fetcher = Fetcher(consumer, live.settings)
            fetcher.assign(set(range(PARTITIONS)))
            fetcher.seek({(topic, number): 0 for topic in CONSUMED for number in range(PARTITIONS)})
            fetcher.full_shards = lambda: set(range(PARTITIONS))
            assert await fetcher.fetch(0.1) == []
            fetcher.full_shards = lambda: {HOME}
            assert await offsets_fetched(fetcher, 3) == [
                (partition_of(OTHER, PARTITIONS), n) for n in range(3)
            ]
            assert await fetcher.fetch(0.1) == []
            fetcher.full_shards = set
            assert await offsets_fetched(fetcher, 700) == [(HOME, n) for n in range(700)]
            assert fetcher.cursors()[Topic.BIDS, HOME].fetched == 700

    asyncio.run(fetch())
