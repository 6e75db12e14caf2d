"""The demo on Apache Kafka, Redis and a real worker."""

import asyncio
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from bidcredit.demo.engine import Engine, Results
from bidcredit.demo.programs import fetching_kafka
from bidcredit.demo.servers import KafkaServer, RedisServer
from bidcredit.demo.services import Pauses, child, free_port, is_ready, pauses_until
from bidcredit.editions import EDITIONS
from bidcredit.events.messages import decode_change, decode_rejection
from bidcredit.events.topics import Topic
from bidcredit.files.logs import Line
from bidcredit.settings import Settings
from bidcredit.sources.live import LiveSource
from bidcredit.sources.options import SourceOptions
from bidcredit.store.store import open_store
from bidcredit.stream.feed import RateLimit, feed
from bidcredit.stream.reading import read_all
from bidcredit.stream.topics import create_topics
from bidcredit.stream.waiting import wait_until_counted

_PARTITIONS = 2


class OnKafka(Engine):
    def __init__(self, settings: Settings, source: LiveSource) -> None:
        self._settings, self.source = settings, source

    async def feed(self, lines: Iterable[Line], *, wait: bool = True) -> None:
        fed = await feed(self._settings, lines, self.source.rules, lambda _: None, RateLimit())
        if wait:
            async with open_store(self._settings) as store:
                await wait_until_counted(self._settings, store, fed.ends)

    async def results(self) -> Results:
        async with open_store(self._settings) as store:
            results = Results(await store.snapshots(), [], [])
        async for record in read_all(self._settings, [Topic.CHANGES, Topic.REJECTED]):
            if record.topic == self._settings.topic(Topic.CHANGES):
                results.changes.append(decode_change(record.value))
            else:
                results.rejected.append(decode_rejection(record.value))
        return results


async def start(
    stack: ExitStack, folder: Path, tariff: str, locations: Path | None, say: Callable[[str], None]
) -> OnKafka:
    await _through(fetching_kafka(stack, say))
    say("Starting Apache Kafka and Redis, which takes a few seconds.")
    redis = RedisServer(folder)
    await _through(redis.starting(stack))
    kafka = KafkaServer(folder)
    await _through(kafka.starting(stack))
    settings = Settings(kafka=kafka.address, redis=redis.url)
    say(f"Started Apache Kafka on {settings.kafka} and Redis on {settings.redis}.")
    await create_topics(settings, _PARTITIONS, 1)
    port, log = free_port(), folder / "worker.log"
    worker = stack.enter_context(child(_worker_command(settings, port, tariff, locations), log))
    await _through(pauses_until(lambda: is_ready(port), worker, log))
    say("Started a worker.")
    options = SourceOptions(settings=settings, tariff=tariff, locations=locations)
    return OnKafka(settings, LiveSource(settings, options, say))


async def _through(pauses: Pauses) -> None:
    for seconds in pauses:
        await asyncio.sleep(seconds)


def _worker_command(settings: Settings, port: int, tariff: str, locations: Path | None) -> list[str]:
    return [
        *(sys.executable, "-m", "bidcredit", "worker", "--kafka", settings.kafka, "--redis", settings.redis),
        *("--clock", "events", "--session-timeout", "6", "--listen", str(port)),
        *("--tariff", tariff if tariff in EDITIONS else str(Path(tariff).resolve())),
        *(["--locations", str(locations.resolve())] if locations else []),
    ]
