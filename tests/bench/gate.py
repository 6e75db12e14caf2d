"""A verdict on 100 bids: on a small book and a large one, and beside feeding the same bids."""

import asyncio
import time
from datetime import datetime, timedelta
from itertools import count
from random import Random
from statistics import median, quantiles

import bidcredit
from bidcredit.client import Producer, subscribe
from bidcredit.demo.market import rate_table
from bidcredit.events.messages import encode
from tests.bench.figures import Figure
from tests.bench.servers import engine
from tests.support.commands import COMMAND
from tests.support.database import Db

BIDS, SMALL_BOOK = 100, 1000

_NOW = "2024-07-14T09:00:00-04:00"
_FIRST_HOUR = datetime.fromisoformat("2024-07-16T00:00:00-04:00")
_DAYS = 14
_ZONES, _BUSES = "ABCDEFGHIJK", ("PJM", "NPX", "O H", "H Q")
_KINDS = "virtual_supply", "virtual_load", "import", "export", "wheel"
_WARM_UP = 5


def figures(options, folder):
    """The books lie over two weeks. Two of them share hours and pools with the batch, and one does not."""
    random, large = Random(1), options.open // 10
    books = {"SMALL": (min(SMALL_BOOK, large), 0), "LARGE": (large, 0), "APART": (large, 1)}
    log = [rate_table(random, _FIRST_HOUR.date()), {"type": "clock_advanced", "at": _NOW}]
    for name in (*books, "FED"):
        amounts = {"credit_id": "C", "kind": "collateral", "amount": 10**10}
        log.append({"type": "credit_posted", "at": _NOW, "customer": name, **amounts})
        size, first_day = books.get(name, books["SMALL"])
        log += [_bid(random, name, f"OPEN-{n}", random.randrange(first_day, _DAYS)) for n in range(size)]
    (folder / "books.jsonl").write_bytes(b"\n".join(map(encode, log)))
    rounds, batches = max(int(options.seconds * 20), 2), _Batches()

    db = Db(folder / "desk.db")
    db.run("feed", folder / "books.jsonl", "--clock", "events")

    async def on_database(name):
        return await batches.timed(name, lambda bids: asyncio.to_thread(bidcredit.submit, bids, db=db.path))

    yield from _by_size("database", asyncio.run(_in_turn(on_database, books, rounds // 4 + 2)), large)

    with engine(folder) as live:
        live.start_worker(program=COMMAND)
        live.run("feed", folder / "books.jsonl", "--wait")
        took = asyncio.run(_on_kafka(live.settings, batches, books, rounds))
    yield from _by_size("Kafka", took, large)
    ours, fed = (1000 * quantiles(took[name], n=100, method="inclusive")[-1] for name in ("SMALL", "FED"))
    yield Figure(
        "That verdict's p99 on Kafka",
        ours,
        "Feeding the bids and hearing their changes",
        fed,
        "ms",
        at_most=2,
    )


def _by_size(host, took, large):
    small = f"With {min(SMALL_BOOK, large):,}", 1000 * median(took["SMALL"])
    for name, where in (("APART", "on other days"), ("LARGE", "some in its hours and pools")):
        title = f"A verdict on {BIDS} bids, {host}, with {large:,} open positions, {where}"
        yield Figure(title, 1000 * median(took[name]), *small, "ms", at_most=1.5)


def _bid(random, customer, bid_id, day):
    kind, hour = random.choice(_KINDS), _FIRST_HOUR + timedelta(days=day, hours=random.randrange(24))
    places = {"location": random.choice(_ZONES if kind.startswith("virtual") else _BUSES)}
    return {
        "type": "bid_submitted", "at": _NOW, "customer": customer, "bid_id": bid_id, "hour": hour.isoformat(),
        "market": "dam", "kind": kind, **({"poi": "O H", "pow": "PJM"} if kind == "wheel" else places),
        "blocks": [{"mwh": random.randint(1, 9), "price": random.randint(10, 90)}],
    }  # fmt: skip


class _Batches:
    """Each is for the first day. It is withdrawn afterwards, so that the books keep their sizes."""

    def __init__(self):
        self._serial = count(1)

    async def timed(self, customer, submit):
        revision = 2 * next(self._serial)
        bids = [_bid(Random(n), customer, f"NEW-{n}", 0) | {"revision": revision} for n in range(BIDS)]
        # The last one is sure to change the totals.
        bids[-1] = bids[-1] | {"kind": "wheel", "poi": "O H", "pow": "PJM", "location": None}
        started = time.perf_counter()
        result = await submit(bids)
        seconds = time.perf_counter() - started
        named = [{name: bid[name] for name in ("at", "customer", "bid_id", "hour", "market")} for bid in bids]
        undone = await submit([each | {"type": "bid_withdrawn", "revision": revision + 1} for each in named])
        assert result is undone is None or (result.accepted and undone.accepted), result.customers
        return seconds


async def _in_turn(timed, names, rounds):
    took = {name: [] for name in names}
    warm_up = min(_WARM_UP, rounds // 2)
    for _ in range(warm_up + rounds):
        for name in names:
            took[name].append(await timed(name))
    return {name: each[warm_up:] for name, each in took.items()}


async def _on_kafka(settings, batches, books, rounds):
    async with Producer(settings) as producer, subscribe(settings, customers=["FED"]) as changes:

        async def feed(bids):
            await producer.send(*bids)
            while (await anext(changes)).cause.bid_id != bids[-1]["bid_id"]:
                pass

        def timed(name):
            return batches.timed(name, feed if name == "FED" else lambda bids: producer.submit(*bids))

        return await _in_turn(timed, [*books, "FED"], rounds)
