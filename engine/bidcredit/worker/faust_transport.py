"""Makes Faust hand an agent each fetched batch whole, from the offsets that Redis holds.

Stock Faust spends several asyncio tasks on each record, and keeps its place in Kafka, where it cannot be
committed together with the totals. Every use of Faust's private parts, and of its group's, is in this module.
"""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any, cast

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from bidcredit.counting.batch import Batch
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import CONSUMED, Offsets
from bidcredit.settings import Settings
from bidcredit.stream.kafka import new_consumer
from bidcredit.worker.fetching import Fetcher

_MIRROR_SECONDS = 2
_ABSENCE_SECONDS = 300
_SERIALS = count(1)


@dataclass(frozen=True)
class ConsumerContext:
    """What the consumer needs of the worker."""

    settings: Settings
    session_timeout_seconds: float
    fetcher: Fetcher
    offsets: Callable[[], Offsets]
    fail: Callable[[BaseException], None]


class BatchTransport(driver.Transport):
    context: ConsumerContext

    def create_consumer(self, callback: Any, **kwargs: Any) -> "BatchConsumer":
        return BatchConsumer(self, callback=callback, loop=self.loop, **kwargs)


class BatchConsumer(driver.Consumer):
    """Its topics must have acks off, so that Faust neither tracks nor commits an offset."""

    @property
    def context(self) -> ConsumerContext:
        return cast(BatchTransport, self.transport).context

    @property
    def _member(self) -> "_MemberThread":
        return cast(_MemberThread, self._thread)

    def _new_consumer_thread(self) -> "_MemberThread":
        return _MemberThread(self, loop=self.loop, beacon=self.beacon)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Faust calls this after each rebalance. It is told of no offsets, so it filters no batch out."""
        self.context.fetcher.seek(self.context.offsets())
        return {}

    async def stay_in_group(self) -> None:
        """Without it a worker leaves the group after five minutes, so that a stuck one is replaced."""
        await self._member.call_thread(self._member.poll)

    async def set_away(self, is_away: bool) -> None:
        """It leaves the group at its next heartbeat, and stays out until it is no longer away."""
        await self._member.call_thread(self._member.allow_absence, 0 if is_away else _ABSENCE_SECONDS)

    async def mirror_offsets(self, offsets: Offsets) -> None:
        """Copies offsets to the consumer group for the sake of lag monitors. Nothing reads them back."""
        name = self.context.settings.topic
        named = {TopicPartition(name(topic), partition): at for (topic, partition), at in offsets.items()}
        await self._member.call_thread(self._member.mirror, named)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:  # noqa: ASYNC109
        try:
            return self._stand_ins(await self.context.fetcher.fetch(timeout))
        except (BidcreditError, KafkaError) as error:
            self.context.fail(error)
            await self.sleep(timeout)
            return {}

    def on_buffer_full(self, tp: TP) -> None:
        """A full queue blocks the fetcher, which is enough. Faust would also stop for a second at a time."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's warnings about slow commits are about offsets that it does not hold here."""

    def _stand_ins(self, batches: list[Batch]) -> dict[TP, list[Any]]:
        """One record for each topic, whose value is its batches."""
        stand_ins = {}
        for topic in CONSUMED:
            if own := [batch for batch in batches if batch.topic is topic]:
                place = TP(self.context.settings.topic(topic), own[0].partition)
                # Faust drops a record whose offset is below the last, as it would be after a seek back.
                stand_ins[place] = [ConsumerRecord(*place, next(_SERIALS), 0, 0, None, own, None, 0, 0, ())]
        return stand_ins


class _MemberThread(driver.AIOKafkaConsumerThread):
    """Sends heartbeats while the worker is busy. It reads no records: handing them over would delay them."""

    def _create_worker_consumer(self, transport: Any) -> Any:
        context = cast(BatchConsumer, self.consumer).context
        session_ms = int(context.session_timeout_seconds * 1000)
        return new_consumer(
            context.settings,
            group_id=self.app.conf.id,
            # With equal partition counts, this gives one worker the same partitions of every topic.
            partition_assignment_strategy=[RangePartitionAssignor],
            session_timeout_ms=session_ms,
            request_timeout_ms=session_ms + 10_000,
            heartbeat_interval_ms=1000,
            max_poll_interval_ms=_ABSENCE_SECONDS * 1000,
        )

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        consumer = self._ensure_consumer()
        consumer.pause(*consumer.assignment())
        await super().on_partitions_assigned(assigned, generation_id)

    async def poll(self) -> None:
        """It raises any error that the group has met."""
        # After an error in `getmany`, as in a group with no offsets yet, aiokafka never counts as idle again.
        consumer = self._ensure_consumer()
        with consumer._subscription.fetch_context():
            pass
        consumer._coordinator.check_errors()

    async def allow_absence(self, seconds: float) -> None:
        await self.poll()
        self._ensure_consumer()._coordinator._max_poll_interval = seconds

    async def mirror(self, offsets: dict[TopicPartition, int]) -> None:
        consumer = self._ensure_consumer()
        ours = {partition: offsets[partition] for partition in offsets.keys() & consumer.assignment()}
        if ours:  # A rebalance may have taken them all, and aiokafka raises on an empty commit.
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(consumer.commit(ours), _MIRROR_SECONDS)
