"""Fills an empty store from the input topics.

Each customer gets one change, with its present totals, as the first of a new generation.
"""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

from bidcredit.counting.batch import LedgerInconsistent
from bidcredit.counting.outbox import TopicProgress
from bidcredit.counting.records import fingerprint
from bidcredit.editions import DEFAULT, load_rules, rules_named
from bidcredit.errors import BidcreditError
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.topics import Topic
from bidcredit.ledger.totals.credit_state import Call
from bidcredit.settings import Settings
from bidcredit.store.lease import LeaseLost
from bidcredit.store.store import Identity, Meta, open_store
from bidcredit.stream.history import last_generation, read_inputs
from bidcredit.stream.kafka import open_consumer, open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.reading import end_offsets, partitions_of, require_intact
from bidcredit.stream.topic_settings import RECORD
from bidcredit.stream.topics import check_topics
from bidcredit.worker.context import ShardContext
from bidcredit.worker.counting_again import CountingAgain, Judged
from bidcredit.worker.credit_topic import standing_calls
from bidcredit.worker.metrics import Metrics
from bidcredit.worker.moving import close_moved, meta_to_move
from bidcredit.worker.safety import require_safe
from bidcredit.worker.shard import Shard

_RECORDS_PER_STEP = 5000


async def rebuild(
    settings: Settings,
    tariff: str | None,
    locations: Path | None,
    replace: bool,
    alert_levels: tuple[Decimal, ...],
    on_bytes: Callable[[int], None],
    old: Settings | None = None,
    *,
    allow_unsafe_settings: bool = False,
    warn: Callable[[str], None] = lambda _: None,
) -> Meta:
    """With no `tariff`, a store that is replaced keeps its rules. So does one that is moved from `old`."""
    cluster = await check_topics(settings)
    async with open_store(settings) as store, open_producer(settings) as producer:
        before = await store.meta()
        if before and not (before.rebuilding or replace):
            raise BidcreditError(
                "Redis has a store already. To delete and rebuild it, stop the workers and add --replace."
            )
        generation = (await store.with_highest_generation(before)).generation if before else 1
        before = await meta_to_move(old, before) if old else before
        rules = (
            rules_named(before.identity.tariff, None, locations)
            if before and not tariff
            else load_rules(tariff or DEFAULT, locations)
        )
        findings = await require_safe(settings, store, allow_unsafe=allow_unsafe_settings)
        await require_intact(settings, [each for each in RECORD if each not in cluster.missing])
        for finding in findings:
            warn(finding.message)
        generation = max(await last_generation(settings), generation, before.generation if before else 1) + 1
        meta = Meta(Identity(rules.name, settings.prefix, cluster.partitions, cluster.id), generation)
        has_credit_topic = Topic.CREDIT not in cluster.missing
        if old and before:
            calls, unsent = await close_moved(old, before, generation, has_credit_topic=has_credit_topic)
        else:
            calls, unsent = (
                await standing_calls(settings, store, before, has_credit_topic=has_credit_topic),
                [],
            )
        publisher = Publisher(producer, settings, patient=False, has_credit_topic=has_credit_topic)
        context = ShardContext(
            store, publisher, rules, cluster.partitions, generation, Metrics(), alert_levels
        )
        # A worker that is only frozen could yet publish these, after their IDs had been decided again.
        unsent += await store.shut_out_workers(meta._replace(rebuilding=True))
        await publisher.publish([each for each in unsent if each.topic is Topic.VERDICTS])
        while True:
            await store.reset(meta._replace(rebuilding=True))
            try:
                await _Rebuild(settings, context).run(on_bytes, calls)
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

    async def run(self, on_bytes: Callable[[int], None], calls: dict[str, Call]) -> None:
        settings, context = self._settings, self._context
        self._shards = [await Shard.take_over(context, number) for number in range(context.partitions)]
        again = await CountingAgain.start(context.publisher, context.partitions)
        # All that was forwarded by now is a copy of an input that is about to be read. So are the verdicts.
        async with open_consumer(settings) as consumer:
            topics = {Topic.FORWARDED, Topic.VERDICTS} - (await check_topics(settings)).missing
            ends = await end_offsets(consumer, await partitions_of(settings, topics))
        for partition, end in ends.items():
            self._progress[partition.partition][self._topics[partition.topic]] = TopicProgress(end)

        step: list[Judged] = []
        async for record, judged in read_inputs(settings, context.rules):
            on_bytes(len(record.value or b""))
            self._note_progress(record)
            if judged:
                step.append(judged)
            if len(step) == _RECORDS_PER_STEP:
                await self._count(again, step)
                step = []
        await self._count(again, step)

        for shard in self._shards:
            counter = shard.begin()
            counter.commit.progress = self._progress[shard.lease.partition]
            counter.note(shard.ledger.start_over(calls))
            await shard.finish(counter)
            await shard.lease.clear_sent()

    def _note_progress(self, record: Any) -> None:
        progress, topic = self._progress[record.partition], self._topics[record.topic]
        if record.offset >= progress.get(topic, TopicProgress(0)).offset:
            progress[topic] = TopicProgress(record.offset + 1, fingerprint(record.offset, record.value))

    async def _count(self, again: CountingAgain, step: list[Judged]) -> None:
        rejections = []
        for number, shard in enumerate(self._shards):
            own = [each for each in step if again.is_for(number, each)]
            counter = shard.begin()
            await shard.answer(
                counter.prepare_for([each.event for each in own if isinstance(each, ReceivedEvent)])
            )
            rejections += await again.count(counter, shard.ledger, own)
            await shard.finish(counter)
        await self._context.publisher.publish(rejections)
