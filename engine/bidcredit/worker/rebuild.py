"""Fills an empty store from the input topics.

The totals of the past are not published again, since people act on what is published. Instead each customer
gets one change, with its present totals, as the first of a new generation.
"""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

from bidcredit.counting.batch import LedgerInconsistent
from bidcredit.counting.counter import UNDATED
from bidcredit.counting.outbox import TopicProgress, rejection_record
from bidcredit.counting.records import MARKET_PARTITION, fingerprint, refusal_for_bug
from bidcredit.counting.rejection_notices import notice_of
from bidcredit.editions import DEFAULT, load_rules, rules_named
from bidcredit.errors import BidcreditError
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.rejections import NO_CUSTOMER, RejectionNoted
from bidcredit.events.topics import INPUTS, Topic
from bidcredit.ledger.ledger import EventResult
from bidcredit.settings import Settings
from bidcredit.store.lease import LeaseLost
from bidcredit.store.store import Identity, Meta, open_store
from bidcredit.stream.history import last_generation, read_inputs, read_rejections
from bidcredit.stream.kafka import open_consumer, open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.reading import end_offsets, partitions_of, require_whole
from bidcredit.stream.records import home_of, partition_of
from bidcredit.stream.topics import check_topics
from bidcredit.worker.metrics import Metrics
from bidcredit.worker.shard import Shard, ShardContext

_RECORDS_PER_STEP = 5000


async def rebuild(
    settings: Settings,
    tariff: str | None,
    locations: Path | None,
    replace: bool,
    alert_levels: tuple[Decimal, ...],
    on_bytes: Callable[[int], None],
) -> Meta:
    """With no `tariff`, a store that is replaced keeps its rules."""
    cluster = await check_topics(settings)
    async with open_store(settings) as store, open_producer(settings) as producer:
        before = await store.meta()
        if before and not (before.rebuilding or replace):
            raise BidcreditError(
                "Redis has a store already. To delete and rebuild it, stop the workers and add --replace."
            )
        rules = (
            rules_named(before.identity.tariff, None, locations)
            if before and not tariff
            else load_rules(tariff or DEFAULT, locations)
        )
        async with open_consumer(settings) as consumer:
            await require_whole(consumer, await partitions_of(settings, INPUTS))
        generation = max(await last_generation(settings), before.generation if before else 1) + 1
        meta = Meta(Identity(rules.name, settings.prefix, cluster.partitions, cluster.id), generation)
        publisher = Publisher(producer, settings, patient=False)
        context = ShardContext(
            store, publisher, rules, cluster.partitions, generation, Metrics(), alert_levels
        )
        while True:
            await store.reset(meta._replace(rebuilding=True))
            try:
                await _Rebuild(settings, context).run(on_bytes)
            except LedgerInconsistent:
                continue
            except LeaseLost:
                raise BidcreditError(
                    "Something else is writing to the store. Stop it, and run this again."
                ) from None
            await store.save_meta(meta)
            return meta


class _Rebuild:
    def __init__(self, settings: Settings, context: ShardContext) -> None:
        self._settings = settings
        self._context = context
        self._topics = {settings.topic(topic): topic for topic in Topic}
        self._progress: dict[int, dict[Topic, TopicProgress]] = defaultdict(dict)
        self._shards: list[Shard] = []
        self._reported: set[object] = set()
        self._untracked: set[object] = set()

    async def run(self, on_bytes: Callable[[int], None]) -> None:
        settings, context = self._settings, self._context
        self._shards = [await Shard.take_over(context, number) for number in range(context.partitions)]
        async for _, each in read_rejections(settings):
            self._reported.add(each.source)
            if each.id is None:
                self._untracked.add(each.source)
        # All that was forwarded by now is a copy of an input that is about to be read.
        async with open_consumer(settings) as consumer:
            ends = await end_offsets(consumer, await partitions_of(settings, [Topic.FORWARDED]))
        for partition, end in ends.items():
            self._progress[partition.partition][Topic.FORWARDED] = TopicProgress(end)

        step: list[ReceivedEvent | RejectedEvent] = []
        async for record, judged in read_inputs(settings, context.rules):
            on_bytes(len(record.value or b""))
            self._note_progress(record)
            step.append(judged)
            if len(step) == _RECORDS_PER_STEP:
                await self._count(step)
                step = []
        await self._count(step)

        for shard in self._shards:
            counter = shard.begin()
            counter.commit.progress = self._progress[shard.lease.partition]
            counter.note(shard.ledger.start_over())
            await shard.finish(counter)
            await shard.lease.clear_sent()

    def _note_progress(self, record: Any) -> None:
        progress, topic = self._progress[record.partition], self._topics[record.topic]
        if record.offset >= progress.get(topic, TopicProgress(0)).offset:
            progress[topic] = TopicProgress(record.offset + 1, fingerprint(record.offset, record.value))

    async def _count(self, step: list[ReceivedEvent | RejectedEvent]) -> None:
        rejected: list[RejectedEvent] = []
        for number, shard in enumerate(self._shards):
            own = [each for each in step if self._is_for(number, each)]
            counter = shard.begin()
            await shard.answer(
                counter.prepare_for([each.event for each in own if isinstance(each, ReceivedEvent)])
            )
            for each in own:
                if isinstance(each, RejectedEvent):
                    result = EventResult.rejecting(each)
                else:
                    result = await self._apply(shard, each)
                    counter.follow_rejections(each.event, result, each.source, each.raw)
                counter.commit.add(result)
                rejected += result.rejected
                for rejection in result.rejected:
                    counter.keep_open(self._notice_of(rejection))
            await shard.finish(counter)
        await self._report(rejected)

    def _notice_of(self, rejected: RejectedEvent) -> RejectionNoted:
        """What an earlier release rejected stays a warning."""
        notice = notice_of(rejected, UNDATED)
        if rejected.source in self._untracked:
            return notice.model_copy(update={"customer": NO_CUSTOMER, "fact": None})
        return notice

    def _is_for(self, partition: int, judged: ReceivedEvent | RejectedEvent) -> bool:
        if isinstance(judged, RejectedEvent):
            return partition_of(self._notice_of(judged).customer, len(self._shards)) == partition
        return judged.event.topic is Topic.MARKET or home_of(judged.event, len(self._shards))[0] == partition

    async def _apply(self, shard: Shard, arrival: ReceivedEvent) -> EventResult:
        try:
            return shard.ledger.apply(*arrival)
        except Exception as error:
            # Once its rejection is on the topic, the next attempt passes the event over.
            refusal = refusal_for_bug(error, arrival.source)
            rejection = rejection_record(
                RejectedEvent.of(refusal, arrival.source, arrival.raw), MARKET_PARTITION
            )
            await self._context.publisher.publish([rejection])
            raise LedgerInconsistent from error

    async def _report(self, rejected: list[RejectedEvent]) -> None:
        """Only those that no worker had reached."""
        new = {each.source: each for each in rejected if each.source not in self._reported}
        self._reported.update(new)
        await self._context.publisher.publish(
            rejection_record(each, MARKET_PARTITION) for each in new.values()
        )
