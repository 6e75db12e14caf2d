"""One partition's customers: apply batches, commit them, publish what they caused."""

import logging
from collections import Counter
from collections.abc import Iterable
from typing import Self

from bidcredit.counting.batch import Batch
from bidcredit.counting.commit import Commit
from bidcredit.counting.counter import BatchCounter, Partitioning, Recall
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.counting.outbox import TopicProgress
from bidcredit.events.topics import Offsets, Topic
from bidcredit.ledger.ledger import Ledger
from bidcredit.store.connection import retry_until_available
from bidcredit.store.lease import Lease
from bidcredit.store.loading import load_ledger, load_open_rejections, recall_closed
from bidcredit.store.replacing import replacing_writes
from bidcredit.store.writes import Writes
from bidcredit.stream.records import partition_of
from bidcredit.worker.context import ShardContext
from bidcredit.worker.turns import Turn
from bidcredit.worker.undoing import recount

_log = logging.getLogger(__name__)
NUMBERED = Topic.CHANGES, Topic.ALERTS, Topic.CREDIT
"""In the order of `Ledger.last_sequences`."""
_ACCOUNTED = *NUMBERED, Topic.VERDICTS


class Shard:
    """After any exception its ledger may be ahead of Redis, and the shard must be dropped."""

    def __init__(
        self, context: ShardContext, lease: Lease, ledger: Ledger, open_rejections: OpenRejections
    ) -> None:
        self.lease = lease
        self.turn = Turn()
        self.ledger = ledger
        self.is_recounting = False
        self.open_rejections = open_rejections
        self.is_recovering = lease.was_recovering
        """Redis has lost commits. Until they are counted again, no change is published."""
        self.recovery_ends: Offsets | None = None
        self.accounted = {topic: lease.offsets[topic] for topic in _ACCOUNTED if topic in lease.offsets}
        """Its ledger accounts for all that is published before these offsets. Each commit stores them."""
        self._context = context

    @classmethod
    async def take_over(cls, context: ShardContext, partition: int) -> Self:
        """Shuts out the last owner, sends what it had left unsent, and loads its ledger."""
        lease = await retry_until_available(lambda: Lease.take(context.store, partition, context.generation))
        for number, records in await lease.outbox():
            await context.publisher.publish(records)
            lease.mark_sent(number)
        ledger, corrections = await retry_until_available(
            lambda: load_ledger(
                context.store,
                partition,
                context.rules,
                context.alert_levels,
                tells_credit=context.publisher.has_credit_topic,
            )
        )
        open_rejections = await retry_until_available(lambda: load_open_rejections(context.store, partition))
        shard = cls(context, lease, ledger, open_rejections)
        counter = shard.begin()
        for result in corrections:
            counter.note(result)
        await shard.finish(counter)
        await lease.clear_sent()
        return shard

    def next_offset(self, topic: Topic) -> int:
        return self.lease.offsets.get(topic, 0)

    @property
    def next_verdict(self) -> int:
        return self.accounted.get(Topic.VERDICTS, 0)

    def begin(self, generation: int | None = None) -> BatchCounter:
        """With a `generation`, its commit begins that one."""
        partitioning = Partitioning(self.lease.partition, self._context.partitions, partition_of)
        counter = BatchCounter(
            self.ledger,
            self.lease.offsets,
            generation or self.lease.generation,
            partitioning,
            self.open_rejections,
        )
        counter.commit.generation = generation
        return counter

    async def process(self, batches: Iterable[Batch]) -> BatchCounter:
        """Counts them in one commit."""
        counter = self.begin()
        self.turn.begin()
        for batch in batches:
            for recall in counter.count_in_turns(batch, self.turn.is_over):
                await (self.answer([recall]) if recall else self.turn.give_way())
        await self.finish(counter)
        return counter

    async def tell_credit(self) -> None:
        """Once the topic for credit changes has appeared."""
        if self._context.publisher.has_credit_topic and not self.ledger.credit_watch.is_heard:
            counter = self.begin()
            counter.note(self.ledger.tell_credit())
            await self.finish(counter)

    async def store_accounted(self) -> None:
        """A busy shard does so with its next commit."""
        counter = self.begin()
        counter.commit.progress |= self._unstored()
        await self.finish(counter)

    async def answer(self, recalls: Iterable[Recall]) -> None:
        for recall in recalls:
            await recall_closed(self._context.store, self.lease, recall)

    async def finish(self, counter: BatchCounter) -> None:
        commit, metrics = counter.finish(), self._context.metrics
        if commit.is_empty():
            return
        commit.progress |= self._unstored()
        replacing = None
        if counter.undos:
            commit, replacing = await self._recount(counter)
        if self.is_recovering:
            commit.is_silent = True
            commit.outgoing = [each for each in commit.outgoing if each.topic not in NUMBERED]
        with metrics.commit_seconds.time():
            number = await self.lease.commit(commit, replacing)
        for topic, count in counter.records.items():
            metrics.records.labels(topic.value).inc(count)
        for code, count in counter.rejections.items():
            metrics.rejections.labels(code).inc(count)
            _log.warning(
                "Rejected events", extra={"code": code, "count": count, "partition": self.lease.partition}
            )
        if commit.outgoing:
            await self._publish(commit)
            self.lease.mark_sent(number)

    async def _publish(self, commit: Commit) -> None:
        ends = await self._context.publisher.publish(commit.outgoing)
        sent = Counter([each.topic for each in commit.outgoing])
        for topic, offset in self.accounted.items():
            # If not, a batch was sent twice, or a worker that was replaced has published in between.
            if ends.get((topic, commit.partition)) == offset + sent[topic]:
                self.accounted[topic] += sent[topic]

    def _unstored(self) -> dict[Topic, TopicProgress]:
        stored = self.lease.offsets
        return {
            topic: TopicProgress(at) for topic, at in self.accounted.items() if at != stored.get(topic, 0)
        }

    async def _recount(self, counter: BatchCounter) -> tuple[Commit, Writes]:
        self.is_recounting = True
        context = self._context._replace(generation=self.lease.generation)
        self.ledger, self.open_rejections, whole = await recount(context, self.ledger, counter)
        self.is_recounting = False
        store = self._context.store
        return whole, await retry_until_available(lambda: replacing_writes(store, whole, self.ledger))
