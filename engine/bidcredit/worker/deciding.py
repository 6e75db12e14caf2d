"""A shard's part in the gate: deciding a request, and following verdicts that Redis has lost."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

from aiokafka import TopicPartition
from msgspec.structs import replace

from bidcredit.counting.counter import BatchCounter
from bidcredit.counting.gating import bids_in, verdict_record
from bidcredit.counting.records import Record
from bidcredit.events.messages import Source
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import Verdict
from bidcredit.gate.decision import decide
from bidcredit.gate.request import GateRequest, unpacked
from bidcredit.ledger.facts.reading import read_event
from bidcredit.store.connection import retry_until_available
from bidcredit.stream.reading import fetch
from bidcredit.stream.records import partition_of
from bidcredit.stream.verdicts import answers, booked_records, verdict_in
from bidcredit.worker.context import ShardContext
from bidcredit.worker.shard import Shard

_log = logging.getLogger(__name__)
_T = TypeVar("_T")
_MOST_ROWS_AT_ONCE = 200


async def answer(
    context: ShardContext, shard: Shard, offset: int, request: GateRequest, by_wall: bool
) -> None:
    """A batch ID that has a verdict gets the same bytes again, whatever the request holds."""
    counter, here = shard.begin(), shard.lease.partition
    verdict, *others = await _stored(context, request.batch_id, request.customer, *request.others)
    if verdict is None:
        # The caller hears of it from that customer's shard.
        if any(each and each.digest != request.digest for each in others):
            return
        bids = await _aside(request, lambda: bids_in(request, context.rules))
        await shard.answer(counter.prepare_for(bids, whole_hours=True))
        book, clock = shard.ledger.books.get(request.customer), time.time_ns() // 1000 if by_wall else None
        doubts = len(shard.open_rejections.by_customer.get(request.customer, ()))
        verdict = await asyncio.to_thread(decide, book, request, clock, doubts)
        verdict = replace(verdict, request_offset=offset)
        await _book(context, shard, counter, request, verdict)
    counter.commit.outgoing.append(verdict_record(verdict, here))
    await shard.finish(counter)


async def follow_published(context: ShardContext, shard: Shard, consumer: Any) -> None:
    """A caller may have acted on any verdict that was published, so one that the store lacks is booked."""
    here, name = shard.lease.partition, context.publisher.settings.topic
    verdicts, bids = TopicPartition(name(Topic.VERDICTS), here), TopicPartition(name(Topic.BIDS), here)
    consumer.assign([verdicts, bids])
    start, end = shard.next_verdict, (await consumer.end_offsets([verdicts]))[verdicts]
    consumer.seek(verdicts, min(max(start, (await consumer.beginning_offsets([verdicts]))[verdicts]), end))
    while records := await fetch(consumer, verdicts, end):
        counter = shard.begin()
        for verdict in filter(None, (verdict_in(each.value) for each in records)):
            is_booked = (verdict.customer, verdict.batch_id) in counter.commit.verdicts
            if (
                verdict.request_offset is None
                or is_booked
                or any(await _stored(context, verdict.batch_id, verdict.customer))
            ):
                continue
            consumer.seek(bids, verdict.request_offset)
            for record in await fetch(consumer, bids, verdict.request_offset + 1):
                if (request := unpacked(record.value or b"")) and answers(verdict, request, record.offset):
                    _log.warning("Redis had lost a verdict, which is booked again", extra={"partition": here})
                    await _book(context, shard, counter, request, verdict)
        shard.accounted[Topic.VERDICTS] = records[-1].offset + 1
        await shard.finish(counter)
    shard.accounted[Topic.VERDICTS] = end


async def _aside(request: GateRequest, read: Callable[[], _T]) -> _T:
    """A long request is read on a thread, while the other shards go on."""
    return await asyncio.to_thread(read) if len(request.rows) > _MOST_ROWS_AT_ONCE else read()


async def _stored(context: ShardContext, batch_id: str, *customers: str) -> list[Verdict | None]:
    homes = [(partition_of(customer, context.partitions), customer) for customer in customers]
    return await retry_until_available(lambda: context.store.verdicts(homes, batch_id))


async def _book(
    context: ShardContext, shard: Shard, counter: BatchCounter, request: GateRequest, verdict: Verdict
) -> None:
    place = context.publisher.settings.topic(Topic.BIDS), shard.lease.partition, verdict.request_offset
    asked = Record(0, b"", 0, Source(None, None, *place))
    records = await _aside(request, lambda: booked_records(request, verdict, asked))
    events = await _aside(request, lambda: [read_event(each.raw, context.rules) for each in records])
    await shard.answer(counter.prepare_for(events))
    shard.turn.begin()
    for event, record in zip(events, records, strict=True):
        if shard.turn.is_over():
            await shard.turn.give_way()
        result = shard.ledger.apply(event, record.source, record.raw)
        counter.follow_up(event, result, record.source, record.raw)
        counter.note(result)
