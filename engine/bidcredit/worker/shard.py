"""One partition's customers: apply batches, commit them, publish what they caused."""

import logging
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from bidcredit.counting.batch import Batch
from bidcredit.counting.counter import BatchCounter
from bidcredit.events.topics import Topic
from bidcredit.ledger.changes.alerts import DEFAULT_LEVELS
from bidcredit.ledger.facts.position_update import LedgerEvent
from bidcredit.ledger.ledger import Ledger
from bidcredit.store.commit import Commit
from bidcredit.store.connection import retry_until_available
from bidcredit.store.lease import Lease
from bidcredit.store.loading import load_ledger, recall_closed
from bidcredit.store.store import Store
from bidcredit.stream.publish import Publisher
from bidcredit.tariff.rules import Rules
from bidcredit.worker.metrics import Metrics

_log = logging.getLogger(__name__)
# Few enough that what was read is still in the processor's cache when it is applied.
_RECORDS_PER_STEP = 500


class ShardContext(NamedTuple):
    store: Store
    publisher: Publisher
    rules: Rules
    partitions: int
    generation: int
    metrics: Metrics
    alert_levels: Sequence[Decimal] = DEFAULT_LEVELS


class Shard:
    """After any exception its ledger may be ahead of Redis, and the shard must be dropped."""

    def __init__(self, context: ShardContext, lease: Lease, ledger: Ledger) -> None:
        self.lease = lease
        self.ledger = ledger
        self._context = context

    @classmethod
    async def take_over(cls, context: ShardContext, partition: int) -> Self:
        """Shuts out the last owner, sends what it had left unsent, and loads its ledger."""
        lease = await retry_until_available(lambda: Lease.take(context.store, partition, context.generation))
        for number, records in await lease.outbox():
            await context.publisher.publish(records)
            lease.mark_sent(number)
        ledger, corrections = await retry_until_available(
            lambda: load_ledger(context.store, partition, context.rules, context.alert_levels)
        )
        shard = cls(context, lease, ledger)
        counter = shard.begin()
        for result in corrections:
            counter.note(result)
        await shard.finish(counter)
        await lease.clear_sent()
        return shard

    def next_offset(self, topic: Topic) -> int:
        return self.lease.offsets.get(topic, 0)

    def begin(self) -> BatchCounter:
        return BatchCounter(
            self.ledger, self.lease.begin(), self._context.partitions, self._context.generation
        )

    async def process(self, batches: Iterable[Batch]) -> set[Topic]:
        """Counts them in one commit. Returns the topics in which one was passed over, for a gap before it."""
        counter, offsets, gaps = self.begin(), dict(self.lease.offsets), set()
        for batch in batches:
            start = offsets.get(batch.topic, 0)
            if batch.start > start:
                gaps.add(batch.topic)
            elif batch.end > start:
                await self._count(batch, start, counter)
                offsets[batch.topic] = batch.end
        await self.finish(counter)
        return gaps

    async def _count(self, batch: Batch, start: int, counter: BatchCounter) -> None:
        records = counter.admit(batch, start)
        for first in range(0, len(records), _RECORDS_PER_STEP):
            taken, events = counter.read(batch, records[first : first + _RECORDS_PER_STEP])
            await self.recall(events, counter.commit)
            counter.apply(batch, taken, events)

    async def recall(self, events: Iterable[LedgerEvent], commit: Commit) -> None:
        await recall_closed(self._context.store, self.lease, self.ledger, events, commit)

    async def finish(self, counter: BatchCounter) -> None:
        commit, metrics = counter.commit, self._context.metrics
        if commit.is_empty():
            return
        with metrics.commit_seconds.time():
            number = await self.lease.commit(commit)
        for topic, count in counter.records.items():
            metrics.records.labels(topic.value).inc(count)
        for code, count in counter.rejections.items():
            metrics.rejections.labels(code).inc(count)
            _log.warning(
                "Rejected events", extra={"code": code, "count": count, "partition": self.lease.partition}
            )
        if commit.outgoing:
            await self._context.publisher.publish(commit.outgoing)
            self.lease.mark_sent(number)
