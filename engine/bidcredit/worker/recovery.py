"""Notices that Redis has lost commits whose messages were published, and starts a new generation.

Their sequence numbers would otherwise be used again, and subscribers would drop real changes as repeats. The
shard counts the lost events in silence, so that no subscriber is told a total from the past. Then each
customer gets its present totals, as after a rebuild.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from contextlib import aclosing, asynccontextmanager, suppress
from decimal import Decimal
from typing import Annotated, Any
from zlib import crc32

import msgspec
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from bidcredit.counting.batch import LedgerInconsistent
from bidcredit.counting.reader_progress import SequenceId
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import decode_alert
from bidcredit.events.topics import CONSUMED, Offsets, Topic
from bidcredit.stream.reading import fetch, offsets_at_end
from bidcredit.worker.context import ShardContext
from bidcredit.worker.credit_topic import ToldCalls
from bidcredit.worker.shard import NUMBERED, Shard

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 1
_TAIL_RECORDS = 1000
"""What is looked at in a topic for which the store has no offset yet. Lost messages would be its last."""


class _Numbered(msgspec.Struct):
    customer: str
    generation: Annotated[int, msgspec.Meta(lt=2**31)]
    sequence: int

    @property
    def place(self) -> SequenceId:
        return self.generation, self.sequence


_decode = msgspec.json.Decoder(_Numbered).decode


class Recovery:
    def __init__(self, context: ShardContext, consumer: Any) -> None:
        self._context, self._consumer = context, consumer
        self._consumer_in_use = asyncio.Lock()

    async def published(self, partitions: Iterable[int]) -> Offsets:
        publisher = self._context.publisher
        topics = [each for each in NUMBERED if each is not Topic.CREDIT or publisher.has_credit_topic]
        return await offsets_at_end(self._consumer, publisher.settings, topics, partitions)

    async def notice_loss(self, shard: Shard, ends: Offsets | None = None) -> None:
        """Checks what is published, unless `ends` show nothing new."""
        async with _starting_over():
            if not shard.is_recovering and await self._has_lost(shard, ends):
                here = shard.lease.partition
                _log.warning("Redis has lost commits, which will be counted again", extra={"partition": here})
                self._context.metrics.recoveries.inc()
                shard.is_recovering = True

    async def end_if_caught_up(self, shard: Shard) -> None:
        """Lost verdicts must be booked first, or the new generation would begin without their bids."""
        async with _starting_over():
            if shard.is_recovering and await self._has_caught_up(shard):
                await self._begin_generation(shard)

    async def _has_lost(self, shard: Shard, ends: Offsets | None) -> bool:
        here, checked = shard.lease.partition, {}
        if ends and all(
            shard.accounted.get(topic, -1) >= end for (topic, n), end in ends.items() if n == here
        ):
            return False
        # The shard may have published since `ends`, and only both copies show that a number is used twice.
        for (topic, _), end in (await self.published([here])).items():
            start = shard.accounted.get(topic)
            if start is None or start > end:
                # Should a recovery follow, it has to read the topic from its beginning.
                start = max(end - _TAIL_RECORDS, 0)
                shard.accounted.pop(topic, None)
            elif start < end and start < await self._first(topic, here):
                return True
            if start < end and await self._holds_lost(shard, topic, start, end):
                return True
            checked[topic] = end
        shard.accounted |= checked
        return False

    async def _holds_lost(self, shard: Shard, topic: Topic, start: int, end: int) -> bool:
        """A lost message is ahead of the ledger, or shares its number with one that the ledger made since."""
        checksums: dict[tuple[str, SequenceId], int] = {}
        async with aclosing(self._read(topic, shard.lease.partition, start, end)) as messages:
            async for message, raw in messages:
                last = shard.ledger.last_sequences(message.customer)[NUMBERED.index(topic)]
                place = (shard.lease.generation, last) if last else (self._context.generation, 0)
                first_copy = checksums.setdefault((message.customer, message.place), crc32(raw))
                is_reused = first_copy != crc32(raw) and message.generation == shard.lease.generation
                if message.place > place or is_reused:
                    return True
        return False

    async def _has_caught_up(self, shard: Shard) -> bool:
        if shard.recovery_ends is None:
            settings, here = self._context.publisher.settings, [shard.lease.partition]
            shard.recovery_ends = await offsets_at_end(self._consumer, settings, CONSUMED, here)
        return all(shard.next_offset(topic) >= end for (topic, _), end in shard.recovery_ends.items())

    async def _begin_generation(self, shard: Shard) -> None:
        here, highest = shard.lease.partition, shard.lease.generation
        ends, calls, alerts = await self.published([here]), ToldCalls(), _ToldAlerts()
        for (topic, _), end in ends.items():
            # The other two topics are short, and what they last said may be older than the loss.
            start = shard.accounted.get(topic, 0) if topic is Topic.CHANGES else 0
            async for message, raw in self._read(topic, here, start, end):
                highest = max(highest, message.generation)
                if message.generation >= self._context.generation:
                    alerts.levels.setdefault(message.customer, set())
                    if topic is Topic.ALERTS:
                        alerts.note(raw)
                if topic is Topic.CREDIT:
                    calls.note(raw)
        books = shard.ledger.books.items()
        for customer, book in books:
            calls.keep_sooner(customer, book.snapshot.credit_state.call)
        counter = shard.begin(highest + 1)
        counter.note(shard.ledger.start_over(calls.standing, alerts.levels))
        counter.commit.departed = shard.ledger.departed
        shard.is_recovering, shard.recovery_ends = False, None
        shard.accounted |= {topic: end for (topic, _), end in ends.items()}
        await shard.finish(counter)
        await shard.lease.clear_sent()
        _log.warning("Began a new generation", extra={"partition": here, "generation": highest + 1})

    async def _first(self, topic: Topic, number: int) -> int:
        partition = TopicPartition(self._context.publisher.settings.topic(topic), number)
        return int((await self._consumer.beginning_offsets([partition]))[partition])

    async def _read(
        self, topic: Topic, number: int, start: int, end: int
    ) -> AsyncGenerator[tuple[_Numbered, bytes]]:
        """It leaves out what is not from a worker, as subscribers do."""
        partition = TopicPartition(self._context.publisher.settings.topic(topic), number)
        async with self._consumer_in_use:
            start = max(start, await self._first(topic, number))
            self._consumer.assign([partition])
            self._consumer.seek(partition, start)
            try:
                while records := await fetch(self._consumer, partition, end):
                    for record in records:
                        try:
                            message = _decode(record.value or b"")
                        except (ValueError, RecursionError):
                            continue
                        yield message, record.value
            finally:
                self._consumer.pause(partition)


@asynccontextmanager
async def _starting_over() -> AsyncIterator[None]:
    try:
        yield
    except (KafkaError, BidcreditError) as error:
        _log.warning("Reading published changes failed, and will start over", extra={"reason": str(error)})
        await asyncio.sleep(_RETRY_SECONDS)
        raise LedgerInconsistent from error


class _ToldAlerts:
    def __init__(self) -> None:
        self.levels: dict[str, set[Decimal]] = defaultdict(set)
        """Those that subscribers take each customer to be over."""
        self._places: dict[str, SequenceId] = {}

    def note(self, raw: bytes) -> None:
        with suppress(ValueError, RecursionError):
            alert = decode_alert(raw)
            if (place := (alert.generation, alert.sequence)) > self._places.get(alert.customer, (0, 0)):
                self._places[alert.customer] = place
                levels = self.levels[alert.customer]
                (levels.add if alert.direction == "up" else levels.discard)(alert.level_percent)
