"""Refuses a Kafka or a Redis that would lose data, and goes on looking while the worker runs."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from bidcredit.errors import BidcreditError
from bidcredit.findings import Finding, Level, at_level
from bidcredit.settings import Settings
from bidcredit.store.inventory import KeysLost
from bidcredit.store.lost_keys import is_unindexed
from bidcredit.store.server_settings import server_findings
from bidcredit.store.store import Store
from bidcredit.stream.topic_settings import COMPACTION, topic_findings
from bidcredit.worker.metrics import Metrics

_log = logging.getLogger(__name__)
_SETTINGS_SECONDS = 30
_KEYS_SECONDS = 2


async def redis_findings(store: Store) -> list[Finding]:
    findings = []
    for address, server in sorted((await store.servers()).items()):
        findings += await server_findings(server, f"Redis at {address}" if address else "Redis")
    return findings


async def require_safe(settings: Settings, store: Store, *, allow_unsafe: bool) -> list[Finding]:
    """Returns what is left to warn of."""
    findings = await topic_findings(settings) + await redis_findings(store)
    if (unsafe := at_level(Level.UNSAFE, findings)) and not allow_unsafe:
        reasons = " ".join(each.message for each in unsafe)
        raise BidcreditError(f"{reasons} To run all the same, add --allow-unsafe-settings.")
    return findings


class SettingsWatch:
    """A setting that turns unsafe does not stop the worker, since what it has yet to read is most at risk."""

    def __init__(self, settings: Settings, store: Store, metrics: Metrics) -> None:
        self._settings, self._store, self._metrics = settings, store, metrics
        self._known: list[Finding] = []

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_SETTINGS_SECONDS)
            await self.look()

    async def look(self) -> None:
        # A server that is away has an alarm of its own.
        with suppress(BidcreditError, KafkaError, RedisError, OSError):
            await self.note(await topic_findings(self._settings) + await redis_findings(self._store))

    async def note(self, findings: list[Finding]) -> None:
        for each in findings:
            if each not in self._known:
                level = logging.ERROR if each.level is Level.UNSAFE else logging.WARNING
                _log.log(level, "%s", each.message, extra={"setting": each.check})
        for check in sorted({each.check for each in self._known} - {each.check for each in findings}):
            _log.info("A setting has been put right", extra={"setting": check})
        self._known, unsafe = findings, at_level(Level.UNSAFE, findings)
        self._metrics.unsafe_settings.set(len(unsafe))
        self._metrics.setting_warnings.set(len(findings) - len(unsafe))
        if any(each.check == COMPACTION for each in unsafe):
            with suppress(RedisError):
                await self._store.note_compacted_input()


async def watch_keys(store: Store, partitions: Callable[[], Iterable[int]]) -> None:
    """Raises once one is lost. An idle customer's keys would otherwise be missed only at the next load."""
    cursors: dict[int, int] = {}
    while True:
        await asyncio.sleep(_KEYS_SECONDS)
        with suppress(RedisError, OSError):
            for partition in list(partitions()):
                cursors[partition] = await _look_for_keys(store, partition, cursors.get(partition, 0))


async def _look_for_keys(store: Store, partition: int, cursor: int) -> int:
    cursor, lost = await store.inventory(partition).step(cursor)
    if not cursor and await is_unindexed(store, partition):
        lost.append(store.keys.customers(partition))
    meta = await store.meta()
    if meta is None and await store.client.hexists(store.keys.shard(partition), "commit"):
        lost.append(store.keys.meta)
    # A rebuild deletes keys too, and the shard's lease says so.
    if lost and not (meta and meta.rebuilding):
        raise KeysLost(lost)
    return cursor
