"""How the cost of a live 1,000-bid check follows the size of the book. The market is made up."""

import argparse
import asyncio
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import bidcredit
from bidcredit.demo.servers import RedisServer
from bidcredit.settings import Settings
from bidcredit.store.store import open_store
from tests.support.desk import credit
from tests.support.events import RULES, bid, rates
from tests.support.stored import fill_store

KINDS = ("import", "export", "wheel", "virtual_supply", "virtual_load")
BIDS_PER_HOUR = 10
FIRST_HOUR = datetime(2019, 7, 1, tzinfo=UTC)
NOW = "2021-01-01T00:00:00Z"


def bids(count, name):
    """A larger book runs over more hours. The batch joins the pools of the first hundred."""
    hours = (FIRST_HOUR + timedelta(hours=index // BIDS_PER_HOUR) for index in range(count))
    return [
        bid(KINDS[index % 5], (1 + index % 50, 30), bid_id=f"{name}{index}", hour=hour.isoformat(), at=NOW)
        for index, hour in enumerate(hours)
    ]


async def fill(settings, book):
    async with open_store(settings) as store:
        await fill_store(store, settings.prefix, book)


def main():
    parser = argparse.ArgumentParser(prog="scripts/bench-check", description=__doc__)
    parser.add_argument("--open", type=int, nargs=2, default=[1000, 100_000], help="the two books' sizes")
    parser.add_argument("--batch", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=9)
    options = parser.parse_args()
    virtual, external = (
        dict.fromkeys(a.names + b.names, 20) for a, b in ((RULES.vsg, RULES.vlg), (RULES.ipd, RULES.epd))
    )
    table, batch = (
        rates(month="2019-06", virtual=virtual, external={"PJM": external}),
        bids(options.batch, "NEW"),
    )
    with tempfile.TemporaryDirectory() as folder, RedisServer(Path(folder)).running() as server:
        stores, times = {}, {size: [] for size in options.open}
        for size in options.open:
            book, settings = (
                [table, credit(10**10), *bids(size, "B")],
                Settings(redis=server.url, prefix=f"b{size}."),
            )
            asyncio.run(fill(settings, book))
            stores[size] = settings, bidcredit.replay(book, batch).customers["ACME"].totals
        del book
        for _ in range(options.runs):
            for size, (settings, totals) in stores.items():
                started = time.perf_counter()
                result = bidcredit.check(batch, settings=settings)
                times[size].append(time.perf_counter() - started)
                assert result.customers["ACME"].after == totals
    small, large = (median(times[size]) for size in options.open)
    for size in options.open:
        print(f"{size:>9,} open positions: {median(times[size]) * 1000:.0f} ms")
    print(f"ratio of medians: {large / small:.2f}")


if __name__ == "__main__":
    main()
