"""A broker, a store and a real worker, for as long as a demo lasts."""

import asyncio
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from bidcredit.demo.services import embedded_broker, embedded_redis, free_port, is_ready, running
from bidcredit.editions import EDITIONS
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent, RequirementChange, decode_change, decode_rejection
from bidcredit.events.topics import Topic
from bidcredit.files.logs import Line
from bidcredit.ledger.totals import Standing
from bidcredit.settings import Settings
from bidcredit.store.store import open_store
from bidcredit.stream.feed import Pace, feed
from bidcredit.stream.reading import read_all
from bidcredit.stream.topics import create_topics
from bidcredit.stream.waiting import wait_until_counted
from bidcredit.tariff.rules import Rules

_PARTITIONS = 2


class Results(NamedTuple):
    standings: dict[str, Standing]
    """From Redis."""
    changes: list[RequirementChange]
    rejected: list[RejectedEvent]


@contextmanager
def throwaway_engine(
    tariff: str, locations_file: Path | None, say: Callable[[str], None]
) -> Iterator[Settings]:
    if sys.platform == "win32":
        raise BidcreditError("The demo's servers need Linux or macOS. Run it under WSL.")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="bidcredit-demo-")))
        settings = Settings(
            kafka=stack.enter_context(embedded_broker(folder)),
            redis=stack.enter_context(embedded_redis(folder)),
        )
        say(f"Started a memory-only broker (Tansu) on {settings.kafka} and Valkey on {settings.redis}.")
        asyncio.run(create_topics(settings, _PARTITIONS, 1))
        port = free_port()
        command = [
            sys.executable,
            "-m",
            "bidcredit",
            "worker",
            "--kafka",
            settings.kafka,
            "--redis",
            settings.redis,
        ]
        command += ["--clock", "events", "--session-timeout", "6", "--listen", str(port)]
        command += ["--tariff", tariff if tariff in EDITIONS else str(Path(tariff).resolve())]
        command += ["--locations", str(locations_file.resolve())] if locations_file else []
        stack.enter_context(running(command, folder / "worker.log", lambda: is_ready(port)))
        say("Started a worker.")
        yield settings


async def run_through(settings: Settings, steps: Iterable[Iterable[Line]], rules: Rules) -> Results:
    """Each step is counted before the next is fed, since Kafka keeps no order between topics."""
    async with open_store(settings) as store:
        for lines in steps:
            fed = await feed(settings, lines, rules, lambda _: None, Pace())
            await wait_until_counted(settings, store, fed.ends)
        results = Results(await store.standings(), [], [])
    async for record in read_all(settings, [Topic.CHANGES, Topic.REJECTED]):
        if record.topic == settings.topic(Topic.CHANGES):
            results.changes.append(decode_change(record.value))
        else:
            results.rejected.append(decode_rejection(record.value))
    return results
