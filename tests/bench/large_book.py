"""A very large book: taking it over, its memory, and market events that reach all of it."""

import asyncio
import gc
import json
import sys
import time
from datetime import timedelta
from random import Random

from bidcredit.cli import ALLOCATIONS_PER_COLLECTION
from bidcredit.demo.market import rate_table, wall_time
from bidcredit.demo.servers import RedisServer
from bidcredit.events.messages import Source, encode
from bidcredit.events.parse import parse_event
from bidcredit.settings import Settings
from bidcredit.store.loading import load_ledger
from bidcredit.store.store import open_store
from tests.bench.expected import Expected
from tests.bench.figures import Figure, medians_of, replay_seconds, resident_bytes, timed
from tests.bench.market import CUSTOMERS, FIRST_DAY, open_book, write_log
from tests.support.events import RULES
from tests.support.stored import fill_store


def figures(options, folder):
    log = write_log(folder / "open.jsonl", open_book(options.open))
    expected, program = Expected(log), [sys.executable, "-m", __name__]
    with RedisServer(folder).running() as server:
        with log.open() as lines:
            asyncio.run(_fill(server.url, map(json.loads, lines)))

        def a_round():
            measured = json.loads(timed([*program, server.url])[1])
            expected.check(measured.pop("customers"))
            return measured | {"replay": replay_seconds(log, expected)}

        took = medians_of([a_round() for _ in range(options.runs)])
    size = f"{options.open:,} open positions"
    yield Figure(
        f"Loading {size} from Redis", took["load"], "Replaying their log", took["replay"], "s", at_most=1
    )
    yield Figure("Memory for each", took["memory"] / options.open, "1 KiB", 1024, "B", at_most=1)
    yield Figure("A rate table that reprices them all", took["rates"], "Loading them", took["load"], "s")
    each = 1e6 * took["tick"] / CUSTOMERS, "Loading a position", 1e6 * took["load"] / options.open
    yield Figure("A tick that changes nothing, for each customer", *each, "µs")


async def _fill(url, events):
    async with open_store(Settings(redis=url)) as store:
        await fill_store(store, Settings().prefix, events)


async def _take_over(url):
    """As a worker does, once Kafka has given it the partition."""
    async with open_store(Settings(redis=url)) as store:
        memory, started = resident_bytes("self"), time.perf_counter()
        ledger, corrections = await load_ledger(store, 0, RULES)
        measured = {"load": time.perf_counter() - started, "memory": resident_bytes("self") - memory}
    assert not any(result.changes for result in corrections)
    measured["customers"] = {customer: book.snapshot.totals() for customer, book in ledger.books.items()}
    tick = {"type": "clock_advanced", "at": wall_time(FIRST_DAY + timedelta(days=40), 1)}
    table = rate_table(Random(0), FIRST_DAY) | {"revision": 1}
    for name, event, changes in (("tick", tick, 0), ("rates", table, len(ledger.books))):
        parsed, started = parse_event(encode(event), RULES), time.perf_counter()
        result = ledger.apply(parsed, Source(), b"")
        measured[name] = time.perf_counter() - started
        assert result.entries and len(result.changes) == changes
    sys.stdout.buffer.write(encode(measured))


if __name__ == "__main__":
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    asyncio.run(_take_over(sys.argv[1]))
