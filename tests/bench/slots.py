"""Many bids at one hour and location: what they cost, and what they cost another customer."""

import asyncio
import json
import re
import time
from functools import partial
from itertools import count, takewhile
from statistics import quantiles

import httpx
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

import bidcredit
from bidcredit.demo.services import free_port, running
from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.stream.records import partition_of
from bidcredit.web.requests import MAX_BATCH, MAX_BODY_BYTES
from tests.bench.figures import Figure, medians
from tests.bench.servers import engine
from tests.support import naive
from tests.support.commands import COMMAND
from tests.support.events import BID_AT, bid, clock, rates
from tests.support.live import PARTITIONS
from tests.support.shapes import exports

PACE = 50

_OTHER = next(name for name in map(str, count()) if partition_of(name, PARTITIONS) == 0)
_BID = re.compile(rb'"bid_id":"N(\d+)"')
_PATIENCE_SECONDS = 120


def figures(options, folder):
    took = medians(
        options.runs,
        small=_replay(folder, options.slot // 10),
        large=_replay(folder, options.slot),
    )
    yield Figure(
        f"{options.slot:,} bids of 16 blocks in one slot, with every change written",
        took["large"], f"{options.slot // 10:,}", took["small"], "s", at_most=15,
    )  # fmt: skip
    with engine(folder) as live, httpx.Client(trust_env=False, timeout=_PATIENCE_SECONDS) as client:
        live.start_worker(program=COMMAND)
        live.feed([rates(), clock(BID_AT)])
        url = _serve(live, client)
        neighbour, senders = _Neighbour(live.settings), _senders()
        for blocks in 1, 16, 64:
            size = len(_largest_batch("", blocks, options.slot))

            def busy(blocks=blocks):
                return _while_counted(live, client, url, neighbour, next(senders), blocks, options.slot)

            took = medians(
                options.runs, idle=partial(neighbour.p99, partial(time.sleep, options.seconds)), busy=busy
            )
            yield Figure(
                f"Another customer's p99, while a POST of {size:,} {blocks}-block exports is counted",
                took["busy"], "Idle", took["idle"], "ms", at_most=max(5, round(1000 / took["idle"], 1)),
            )  # fmt: skip


def _expected(bids):
    """26.4.2.2.2(1) at an EPD of $25, apart from the engine. The naive totals take too long on so many."""
    blocks = [(naive.price(each["price"]), naive.mwh(each["mwh"])) for one in bids for each in one["blocks"]]
    quantity = greatest = 0
    for price, mwh in sorted(blocks, reverse=True):
        quantity += mwh
        greatest = max(greatest, quantity * price)
    return naive.cents(max(greatest, quantity * 25))


def _replay(folder, size):
    """In this process, since a command's start-up would flatter the ratio."""
    bids, log = exports(size), folder / f"{size}.jsonl"
    log.write_bytes(b"\n".join(map(encode, [rates(), *bids])))
    expected = _expected(bids)

    def run():
        with (folder / "changes.jsonl").open("wb") as changes:
            started = time.process_time()
            result = bidcredit.replay(log, on_change=lambda change: changes.write(encode(change) + b"\n"))
            seconds = time.process_time() - started
        assert result.customers["ACME"].operating_requirement * 100 == expected
        return seconds

    return run


def _senders():
    return (name for name in map("BIG-{:03}".format, count()) if partition_of(name, PARTITIONS) != 0)


def _largest_batch(customer, blocks, slot):
    """As many as the API takes at once, if `slot` is the usual 3,000."""
    most, room = MAX_BATCH * slot // 3000, MAX_BODY_BYTES

    def fits(line):
        nonlocal room
        room -= len(line) + 1
        return room >= 0

    bids = exports(
        min(most, MAX_BATCH, MAX_BODY_BYTES // (25 * blocks)), blocks, customer=customer.ljust(7, "-")
    )
    return list(takewhile(fits, map(encode, bids)))


def _serve(live, client):
    port, settings = free_port(), live.settings
    url = f"http://127.0.0.1:{port}/api"

    def is_up():
        try:
            return client.get(f"{url}/status").is_success
        except httpx.TransportError:
            return False

    flags = ["--kafka", settings.kafka, "--redis", settings.redis, "--prefix", settings.prefix]
    live.enter_context(
        running([*COMMAND, "serve", "--port", str(port), *flags], live.folder / "serve.log", is_up)
    )
    return url


def _while_counted(live, client, url, neighbour, customer, blocks, slot):
    """From the start of the POST until its last bid is committed."""
    lines = _largest_batch(customer, blocks, slot)
    expected = _expected(map(json.loads, lines))

    def post():
        kind = {"Content-Type": "application/x-ndjson"}
        assert client.post(f"{url}/events", content=b"\n".join(lines), headers=kind).status_code == 202
        live.wait_until_counted()

    p99 = neighbour.p99(post)
    assert int(live.requirement(customer).replace(".", "")) == expected
    return p99


class _Neighbour:
    """A customer on a partition of its own, who bids at a steady pace."""

    def __init__(self, settings):
        self._settings, self._serial = settings, count()

    def p99(self, meanwhile):
        delays = asyncio.run(self._delays(meanwhile))
        return 1000 * quantiles(delays, n=100, method="inclusive")[-1]

    async def _delays(self, meanwhile):
        """Each is timed from when it was due, so that a stalled sender hides nothing."""
        due, arrived, server = {}, {}, {"bootstrap_servers": self._settings.kafka}

        async def listen():
            async for record in consumer:
                arrived[int(_BID.search(record.value)[1])] = time.perf_counter()

        async def send(at):
            due[number := next(self._serial)] = at
            await asyncio.sleep(at - time.perf_counter())
            event = encode(bid("wheel", customer=_OTHER, bid_id=f"N{number}"))
            await producer.send(self._settings.topic(Topic.BIDS), event, _OTHER.encode(), 0)

        async def hear_all():
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while due.keys() - arrived.keys():  # noqa: ASYNC110
                    await asyncio.sleep(0.01)

        async with AIOKafkaConsumer(**server) as consumer, AIOKafkaProducer(**server) as producer:
            consumer.assign([changes := TopicPartition(self._settings.topic(Topic.CHANGES), 0)])
            await consumer.position(changes)
            listening = asyncio.create_task(listen())
            await send(time.perf_counter())
            await hear_all()
            due.clear()
            working, started = asyncio.create_task(asyncio.to_thread(meanwhile)), time.perf_counter()
            while not working.done() or len(due) < 2:
                await send(started + len(due) / PACE)
            await working
            await hear_all()
            listening.cancel()
        return [arrived[number] - at for number, at in due.items()]
