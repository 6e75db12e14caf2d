"""Holds requests to the gate until all input that came before them is counted, and then has them decided.

No topic waits for a request, so shards cannot hold each other up. A request that is lost with its worker is
sent again by its caller.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeAlias

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from bidcredit.counting.batch import LedgerInconsistent
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Offsets, Topic
from bidcredit.gate.request import GateRequest
from bidcredit.store.connection import retry_until_available
from bidcredit.store.lease import LeaseLost
from bidcredit.stream.backlog import FORWARDING_HOPS, has_reached
from bidcredit.stream.reading import offsets_at_end
from bidcredit.stream.records import partition_of
from bidcredit.stream.topics import check_topics
from bidcredit.worker import deciding
from bidcredit.worker.context import ShardContext
from bidcredit.worker.shard import Shard

WithShard: TypeAlias = Callable[[int, Callable[[Shard], Awaitable[None]]], Awaitable[None]]

_log = logging.getLogger(__name__)
_MOST_WAITING_BYTES = 64 << 20
_LEAST_BYTES = 4096
_POLL_SECONDS = 0.001, 0.05
_QUIET_SECONDS = 10
_RETRY_SECONDS = 1


class Gatekeeper:
    def __init__(self, context: ShardContext, consumer: Any, by_wall: bool) -> None:
        """Its `consumer` reads uncommitted records, so it sees past any open transaction."""
        self._context, self._consumer, self._by_wall = context, consumer, by_wall
        self._waiting: dict[tuple[str, str, str], tuple[int, GateRequest]] = {}
        self._waiting_bytes = 0
        self._asked, self._consumer_in_use = asyncio.Event(), asyncio.Lock()
        self._has_topic = False

    def put(self, partition: int, requests: list[tuple[int, GateRequest]]) -> None:
        for offset, request in requests:
            key = request.customer, request.batch_id, request.digest
            is_home = partition_of(request.customer, self._context.partitions) == partition
            if is_home and key not in self._waiting and self._waiting_bytes < _MOST_WAITING_BYTES:
                self._waiting[key] = offset, request
                self._waiting_bytes += _LEAST_BYTES + sum(map(len, request.rows))
                self._asked.set()

    async def run(self, with_shard: WithShard) -> None:
        while True:
            await self._asked.wait()
            self._asked.clear()
            taken, self._waiting, self._waiting_bytes = self._waiting, {}, 0
            try:
                if not await self._topic_exists():
                    raise BidcreditError("There is no topic for verdicts. Run `bidcredit topics create`.")
                ends = await self._wait_for_earlier_input()
            except (KafkaError, BidcreditError) as error:
                _log.warning("Batches were left undecided", extra={"reason": str(error)})
                continue
            for offset, request in taken.values():
                home = partition_of(request.customer, self._context.partitions)
                await with_shard(home, partial(self._answer, [(offset, request)], ends))

    async def published(self) -> Offsets:
        return await self._ends(Topic.VERDICTS) if self._has_topic else {}

    async def follow_published(self, shard: Shard) -> None:
        """Before a shard that is taken over counts anything, and after another worker has published."""
        try:
            if await self._topic_exists():
                async with self._consumer_in_use:
                    try:
                        await deciding.follow_published(self._context, shard, self._consumer)
                    finally:
                        # A fetch that waits for records would hold up each question on its connection.
                        self._consumer.pause(*self._consumer.assignment())
        except (KafkaError, BidcreditError) as error:
            _log.warning("Reading verdicts failed, and will start over", extra={"reason": str(error)})
            await asyncio.sleep(_RETRY_SECONDS)
            raise LedgerInconsistent from error

    async def _answer(self, asked: list[tuple[int, GateRequest]], ends: Offsets, shard: Shard) -> None:
        """Each is tried once. A shard is behind again if it was loaded from a Redis that had lost commits."""
        here = shard.lease.partition
        if not asked or any(shard.next_offset(topic) < ends[topic, here] for topic in CONSUMED):
            return
        if shard.next_verdict < ends[Topic.VERDICTS, here]:
            await self.follow_published(shard)
        try:
            await deciding.answer(self._context, shard, *asked.pop(), self._by_wall)
        except (LeaseLost, LedgerInconsistent, BidcreditError, KafkaError, RedisError, MemoryError):
            raise
        except Exception as error:
            _log.exception("A batch met a bug, and has no verdict")
            raise LedgerInconsistent from error
        await shard.lease.clear_sent()

    async def _topic_exists(self) -> bool:
        if not self._has_topic:
            self._has_topic = (
                Topic.VERDICTS not in (await check_topics(self._context.publisher.settings)).missing
            )
        return self._has_topic

    async def _wait_for_earlier_input(self) -> Offsets:
        """On every partition, since a customer's event may have been sent to any. Returns their ends."""
        ends = await self._ends(*CONSUMED, Topic.VERDICTS)
        inputs = {place: end for place, end in ends.items() if place[0] in CONSUMED}
        for _ in range(FORWARDING_HOPS):
            counted = await self._reach(inputs)
            inputs |= await self._ends(Topic.FORWARDED)
            if has_reached(counted, inputs):
                break
        else:
            await self._reach(inputs)
        return ends | inputs

    async def _ends(self, *topics: Topic) -> Offsets:
        settings, partitions = self._context.publisher.settings, range(self._context.partitions)
        async with self._consumer_in_use:
            return await offsets_at_end(self._consumer, settings, topics, partitions)

    async def _reach(self, ends: Offsets) -> Offsets:
        """Returns offsets, at or past `ends`, up to which all is counted and what it forwarded is sent."""
        store, pause, said_at = self._context.store, _POLL_SECONDS[0], time.monotonic()
        reached: Offsets | None = None
        unsent: set[tuple[int, int]] = set()
        while True:
            counted, forwarding = await retry_until_available(lambda: store.counted(self._context.partitions))
            if has_reached(counted, ends):
                # A shard sends one commit before it makes the next, so a later one need not be waited for.
                reached, unsent = (counted, forwarding) if reached is None else (reached, unsent & forwarding)
                if not unsent:
                    return reached
            if time.monotonic() - said_at > _QUIET_SECONDS:
                said_at = time.monotonic()
                behind = [
                    f"{topic} {n}" for (topic, n), end in ends.items() if counted.get((topic, n), 0) < end
                ]
                _log.warning("Batches wait for earlier input", extra={"partitions": behind})
            await asyncio.sleep(pause)
            pause = min(2 * pause, _POLL_SECONDS[1])
