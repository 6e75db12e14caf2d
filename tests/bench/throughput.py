"""One worker on a backlog, beside three other ways to host a consumer."""

import asyncio
import json
import subprocess
import sys
import time
from functools import partial
from importlib.util import find_spec
from statistics import median

from bidcredit.events.topics import Topic
from bidcredit.stream.kafka import open_admin
from bidcredit.stream.waiting import current_ends
from tests.bench.expected import Expected
from tests.bench.figures import Figure, medians
from tests.bench.market import trading, write_log
from tests.bench.servers import engine, put, rival_environment
from tests.support.commands import COMMAND

_RIVALS = (
    ("idle", "A stock Faust agent that does nothing", 4),
    ("textbook", "The textbook design", 15),
    ("quix", "Quix Streams", 1),
)
_TEXTBOOK_SHARE = 10
"""It is given a tenth of the events, or it would take most of the run."""


def figures(options, folder):
    log = write_log(folder / "market.jsonl", trading(options.events))
    expected, changes = Expected(log), []
    with engine(folder) as live:
        with log.open("rb") as lines:
            put(live, map(bytes.strip, lines))
        contenders = {
            "ours": partial(worker_speed, live, expected, changes),
            "idle": partial(_rival, "idle", live, expected.events),
            "textbook": partial(_rival, "textbook", live, expected.events // _TEXTBOOK_SHARE),
        }
        if find_spec("quixstreams"):
            contenders["quix"] = partial(_rival, "quix", live, expected.events, expected)
        speeds = medians(options.runs, **contenders)
    title = f"One worker, publishing {median(changes):,.0f} changes"
    for name, against, target in _RIVALS:
        if name in speeds:
            yield Figure(title, speeds["ours"], against, speeds[name], "events/s", at_least=target)


def worker_speed(live, expected, changes, program=COMMAND):
    _start_again(live)
    worker = live.start_worker(program=program)
    already = sum(
        json.loads(progress)[0]
        for key in live.redis.keys(f"{live.name}:shard:?")
        for field, progress in live.redis.hgetall(key).items()
        if field.startswith("progress:")
    )
    started = time.perf_counter()
    live.wait_until_counted()
    seconds = time.perf_counter() - started
    worker.terminate()
    worker.wait()
    totals = live.totals()
    expected.check(totals)
    changes.append(sum(int(live.hash(customer)["sequence"]) for customer in totals))
    assert sum(asyncio.run(current_ends(live.settings, [Topic.CHANGES])).values()) == changes[-1]
    return max(expected.events - already, 1) / seconds


def _rival(name, live, events, expected=None):
    _start_again(live)
    settings, result = live.settings, live.folder / f"{name}.json"
    arguments = [
        settings.kafka,
        settings.redis,
        settings.prefix,
        settings.topic(Topic.CHANGES),
        events,
        result,
    ]
    command = [sys.executable, "-m", "tests.bench.rivals", name, *map(str, arguments)]
    done = subprocess.run(command, cwd=live.folder, env=rival_environment(), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    measured = json.loads(result.read_bytes())
    if expected:
        expected.check(measured["customers"])
    return measured["speed"]


def _start_again(live):
    """Empties Redis and the topics that are written to. The inputs stay."""

    async def delete():
        written = Topic.FORWARDED, Topic.CHANGES, Topic.ALERTS, Topic.REJECTED
        names = set(map(live.settings.topic, written))
        async with open_admin(live.settings) as admin:
            await admin.delete_topics(list(names))
            while names & set(await admin.list_topics()):  # noqa: ASYNC110
                await asyncio.sleep(0.1)

    asyncio.run(delete())
    live.redis.flushall()
    live.create_topics()
