"""Sends records in order, and returns once the broker has them all."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, KafkaTimeoutError

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.events.topics import Topic
from bidcredit.settings import Settings
from bidcredit.stream.records import fill_batch

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 1
_ANSWER_SECONDS = 5
_FRESH_SECONDS = 1


class Publisher:
    def __init__(
        self, producer: Any, settings: Settings, *, patient: bool, has_credit_topic: bool = True
    ) -> None:
        """A patient publisher tries for as long as the broker is away."""
        self.has_credit_topic = has_credit_topic
        """Sending to a topic that is missing would wait for ever, or make it with the broker's settings."""
        self._producer = producer
        self.settings = settings
        self._patient = patient
        self._trusted_until = 0.0

    async def publish(self, records: Iterable[OutboxRecord]) -> dict[tuple[Topic, int], int]:
        """Returns the offset after the last record in each partition."""
        by_partition: dict[tuple[Topic, int], list[OutboxRecord]] = defaultdict(list)
        for record in records:
            by_partition[record.topic, record.partition].append(record)
        if not self.has_credit_topic:
            by_partition = {key: each for key, each in by_partition.items() if key[0] is not Topic.CREDIT}
        sends = [self._send_all(each) for each in by_partition.values()]
        # Mostly there is one, and making a task of it would delay it.
        ends = [await sends[0]] if len(sends) == 1 else await asyncio.gather(*sends)
        return dict(zip(by_partition, ends, strict=True))

    async def is_connected(self) -> bool:
        """Whether a broker answers just now. A fresh receipt will do, since asking would hold up a send."""
        if time.monotonic() < self._trusted_until:
            return True
        with suppress(KafkaError, TimeoutError):
            return bool(
                await asyncio.wait_for(
                    asyncio.shield(self._producer.client.force_metadata_update()), _ANSWER_SECONDS
                )
            )
        return False

    async def _send_all(self, records: list[OutboxRecord]) -> int:
        """Each batch waits for the one before, so that a failure cannot let a later change overtake."""
        target = TopicPartition(self.settings.topic(records[0].topic), records[0].partition)
        sent = end = 0
        while sent < len(records):
            batch = self._producer.create_batch()
            fill_batch(batch, records, sent)
            count = batch.record_count()
            try:
                receipt = await (
                    await self._producer.send_batch(batch, target.topic, partition=target.partition)
                )
            except KafkaError as error:
                if not (self._patient and (error.retriable or isinstance(error, KafkaTimeoutError))):
                    raise
                _log.warning("Sending again", extra={"topic": target.topic, "reason": repr(error)})
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                sent, end = sent + count, receipt.offset + count
                self._trusted_until = time.monotonic() + _FRESH_SECONDS
        return end
