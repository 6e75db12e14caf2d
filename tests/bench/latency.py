"""From sending a bid to receiving its change, at a steady pace."""

import asyncio
import re
import sys
import time
from contextlib import contextmanager
from functools import partial
from statistics import quantiles

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

from bidcredit.demo.services import running
from bidcredit.events.topics import Topic
from tests.bench.expected import Expected
from tests.bench.figures import Figure, medians
from tests.bench.market import open_book, write_log
from tests.bench.servers import engine, put, record_of
from tests.support.commands import COMMAND
from tests.support.live import Live
from tests.support.shared import ROOT

PACE = 2000

_BID = re.compile(rb'"bid_id":"B(\d+)"')
_WARM_UP_SHARE = 5
_PATIENCE_SECONDS = 120


def figures(options, folder):
    log = write_log(folder / "bids.jsonl", open_book(int(PACE * options.seconds)))
    expected, lines = Expected(log), log.read_bytes().splitlines()
    with engine(folder) as first:
        run = partial(_p99, first.settings, folder, lines)
        took = medians(
            options.runs, ours=partial(run, partial(_worker, expected)), relay=partial(run, _relay)
        )
    name = f"Bid to change, p99, at {PACE:,} events/s"
    yield Figure(name, took["ours"], "A bare aiokafka relay", took["relay"], "ms", at_most=3)


@contextmanager
def _worker(expected, live):
    live.start_worker(program=COMMAND)
    live.wait_until_counted()
    yield
    expected.check(live.totals())


def _relay(live):
    log, topics = live.folder / f"{live.name}.log", map(live.settings.topic, (Topic.BIDS, Topic.CHANGES))
    command = ["env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "tests.bench.rivals", "relay"]
    return running([*command, live.settings.kafka, *topics], log, lambda: "Ready" in log.read_text())


def _p99(servers, folder, lines, host):
    table, *bids = lines
    with Live(servers.kafka, servers.redis, folder) as live:
        live.create_topics()
        put(live, [table])
        with host(live):
            delays = asyncio.run(_delays(live.settings, list(map(record_of, bids))))
    return 1000 * quantiles(delays[len(delays) // _WARM_UP_SHARE :], n=100)[-1]


async def _delays(settings, bids):
    """Each is timed from when it was due, so that a stalled sender hides nothing."""
    arrived = {}

    async def listen(consumer):
        while len(arrived) < len(bids):
            for records in (await consumer.getmany(timeout_ms=100)).values():
                now = time.perf_counter()
                arrived.update((int(_BID.search(record.value)[1]), now) for record in records)

    server = {"bootstrap_servers": settings.kafka}
    async with (
        AIOKafkaConsumer(settings.topic(Topic.CHANGES), auto_offset_reset="earliest", **server) as consumer,
        AIOKafkaProducer(**server) as producer,
    ):
        listening, started = asyncio.create_task(listen(consumer)), time.perf_counter()
        for index, bid in enumerate(bids):
            if (wait := started + index / PACE - time.perf_counter()) > 0:
                await asyncio.sleep(wait)
            await producer.send(settings.topic(bid.topic), bid.value, bid.key, bid.partition)
        await asyncio.wait_for(listening, _PATIENCE_SECONDS)
    return [arrived[index] - started - index / PACE for index in range(len(bids))]
