"""The shards that Kafka has given this worker, through rebalances and lost leases."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable
from functools import partial

from aiokafka.errors import KafkaError

from bidcredit.counting.batch import Batch, LedgerInconsistent
from bidcredit.events.topics import CONSUMED, Offsets, Topic
from bidcredit.ledger.ledger import Ledger
from bidcredit.store.lease import LeaseLost
from bidcredit.worker.context import ShardContext
from bidcredit.worker.gatekeeper import Gatekeeper
from bidcredit.worker.inbox import MoreComing
from bidcredit.worker.recovery import Recovery
from bidcredit.worker.shard import Shard

_log = logging.getLogger(__name__)
# Long enough for a worker that has been replaced to hear so from Kafka, and stop taking the lease back.
_LEASE_RETRY_SECONDS = 1.5
_WATCH_SECONDS = 1


class AssignedShards:
    def __init__(
        self,
        context: ShardContext,
        seek: Callable[[Offsets], None],
        gate: Gatekeeper | None = None,
        recovery: Recovery | None = None,
    ) -> None:
        self.assigned: set[int] = set()
        self._context = context
        self._seek = seek
        self._gate, self._recovery = gate, recovery
        self._loaded: dict[int, Shard] = {}
        self._locks: dict[int, asyncio.Lock] = defaultdict(asyncio.Lock)

    def pause(self) -> None:
        """For a rebalance. The ledgers stay in memory, since most partitions come back."""
        self.assigned = set()

    def assign(self, partitions: set[int]) -> None:
        self.assigned = partitions
        self._loaded = {number: shard for number, shard in self._loaded.items() if number in partitions}

    def ledgers(self) -> dict[int, Ledger]:
        return {partition: shard.ledger for partition, shard in self._loaded.items()}

    def are_recounting(self) -> bool:
        return any(shard.is_recounting or shard.turn.is_giving_way for shard in self._loaded.values())

    def recovering(self) -> int:
        return sum(shard.is_recovering for shard in self._loaded.values())

    def offsets(self) -> Offsets:
        """As committed, for the shards that are loaded. The others are sought as they load."""
        return {
            (topic, partition): shard.next_offset(topic)
            for partition, shard in self._loaded.items()
            for topic in CONSUMED
        }

    async def tend(self) -> None:
        """Loads every assigned shard, so that an idle one's outbox is sent and a lost lease is noticed."""
        await asyncio.gather(*(self._with_shard(each, self._tend) for each in sorted(self.assigned)))

    async def process(self, batches: list[Batch], more_coming: MoreComing | None = None) -> None:
        """They are of one partition number."""
        await self._with_shard(batches[0].partition, partial(self._process, batches, more_coming))

    async def keep_gate(self) -> None:
        if self._gate:
            await self._gate.run(self._with_shard)

    async def watch_published(self) -> None:
        """A worker that was replaced may publish from a Redis that was replaced too, at any later time."""
        while self._recovery and self._gate:
            await asyncio.sleep(_WATCH_SECONDS)
            try:
                ends = await self._recovery.published(list(self._loaded)) if self._loaded else {}
                verdicts = await self._gate.published()
            except KafkaError:
                continue
            account = partial(self._account_for, ends, verdicts)
            await asyncio.gather(*(self._with_shard(each, account) for each in {n for _, n in ends}))

    async def finish(self) -> None:
        """Starts no more work, and waits for the commits that are under way."""
        self.pause()
        for lock in list(self._locks.values()):
            async with lock:
                pass

    async def _tend(self, shard: Shard) -> None:
        await shard.lease.check()
        await shard.tell_credit()
        await shard.store_accounted()
        await shard.lease.clear_sent()

    async def _account_for(self, ends: Offsets, verdicts: Offsets, shard: Shard) -> None:
        has_verdicts = shard.next_verdict < verdicts.get((Topic.VERDICTS, shard.lease.partition), 0)
        await self._follow_published(shard, ends, has_verdicts=has_verdicts)

    async def _follow_published(self, shard: Shard, ends: Offsets | None, *, has_verdicts: bool) -> None:
        if self._recovery:
            await self._recovery.notice_loss(shard, ends)
        if self._gate and has_verdicts:
            await self._gate.follow_published(shard)
        if self._recovery:
            await self._recovery.end_if_caught_up(shard)

    async def _process(self, batches: list[Batch], more_coming: MoreComing | None, shard: Shard) -> None:
        counter = await shard.process(batches)
        if self._gate:
            self._gate.put(shard.lease.partition, counter.requests)
        if self._recovery and shard.is_recovering:
            await self._recovery.end_if_caught_up(shard)
        # The next commit can clear the outbox, which saves a busy shard a round trip.
        is_awaited = counter.requests or counter.commit.forwards
        if is_awaited or not (more_coming and await more_coming() and shard.lease.partition in self.assigned):
            await shard.lease.clear_sent()
        if gaps := counter.gaps:
            # Faust drops fetched batches in a rebalance. Going on past them would lose their records.
            await shard.lease.check()
            self._seek({(topic, shard.lease.partition): shard.next_offset(topic) for topic in gaps})

    async def _with_shard(self, partition: int, action: Callable[[Shard], Awaitable[None]]) -> None:
        async with self._locks[partition]:
            while partition in self.assigned:
                try:
                    await action(self._loaded.get(partition) or await self._load(partition))
                    return
                except BaseException as error:
                    self._loaded.pop(partition, None)
                    if isinstance(error, LeaseLost):
                        _log.warning("Lost a partition's lease", extra={"partition": partition})
                        await asyncio.sleep(_LEASE_RETRY_SECONDS)
                    elif not isinstance(error, LedgerInconsistent):
                        raise

    async def _load(self, partition: int) -> Shard:
        shard = await Shard.take_over(self._context, partition)
        await self._follow_published(shard, None, has_verdicts=True)
        if partition in self.assigned:
            self._loaded[partition] = shard
        # Redis may have lost commits, in which case the consumer is ahead of it in every topic.
        self._seek({(topic, partition): shard.next_offset(topic) for topic in CONSUMED})
        _log.info("Took over a partition", extra={"partition": partition})
        return shard
