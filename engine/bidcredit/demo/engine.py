"""A broker, a store and a real worker, for as long as a demo lasts."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

from bidcredit.demo.services import child, embedded_broker, embedded_redis, free_port, is_ready, pauses_until
from bidcredit.demo.stopping import run_until_stopped
from bidcredit.editions import EDITIONS
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent, RequirementChange, decode_change, decode_rejection
from bidcredit.events.topics import Topic
from bidcredit.files.logs import Line
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.settings import Settings
from bidcredit.store.store import open_store
from bidcredit.stream.feed import RateLimit, feed
from bidcredit.stream.reading import read_all
from bidcredit.stream.topics import create_topics
from bidcredit.stream.waiting import wait_until_counted
from bidcredit.tariff.rules import Rules

_Result = TypeVar("_Result")

_PARTITIONS = 2


class Results(NamedTuple):
    snapshots: dict[str, TotalsSnapshot]
    """From Redis."""
    changes: list[RequirementChange]
    rejected: list[RejectedEvent]


def on_throwaway_engine(
    work: Callable[[Settings], Awaitable[_Result]],
    tariff: str,
    locations_file: Path | None,
    say: Callable[[str], None],
) -> _Result:
    """The servers and their files are gone when it returns, or raises KeyboardInterrupt."""
    if sys.platform == "win32":
        raise BidcreditError("The demo's servers need Linux or macOS. Run it under WSL.")

    async def start_and_work() -> _Result:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="bidcredit-demo-")))
            settings = Settings(
                kafka=stack.enter_context(embedded_broker(folder)),
                redis=stack.enter_context(embedded_redis(folder)),
            )
            say(f"Started a memory-only broker (Tansu) on {settings.kafka} and Valkey on {settings.redis}.")
            await create_topics(settings, _PARTITIONS, 1)
            port, log = free_port(), folder / "worker.log"
            worker = stack.enter_context(child(_worker_command(settings, port, tariff, locations_file), log))
            for seconds in pauses_until(lambda: is_ready(port), worker, log):
                await asyncio.sleep(seconds)
            say("Started a worker.")
            return await work(settings)

    return run_until_stopped(start_and_work)


def _worker_command(settings: Settings, port: int, tariff: str, locations_file: Path | None) -> list[str]:
    return [
        *(sys.executable, "-m", "bidcredit", "worker", "--kafka", settings.kafka, "--redis", settings.redis),
        *("--clock", "events", "--session-timeout", "6", "--listen", str(port)),
        *("--tariff", tariff if tariff in EDITIONS else str(Path(tariff).resolve())),
        *(["--locations", str(locations_file.resolve())] if locations_file else []),
    ]


async def run_through(settings: Settings, steps: Iterable[Iterable[Line]], rules: Rules) -> Results:
    """Each step is counted before the next is fed, since Kafka keeps no order between topics."""
    async with open_store(settings) as store:
        for lines in steps:
            fed = await feed(settings, lines, rules, lambda _: None, RateLimit())
            await wait_until_counted(settings, store, fed.ends)
        results = Results(await store.snapshots(), [], [])
    async for record in read_all(settings, [Topic.CHANGES, Topic.REJECTED]):
        if record.topic == settings.topic(Topic.CHANGES):
            results.changes.append(decode_change(record.value))
        else:
            results.rejected.append(decode_rejection(record.value))
    return results
