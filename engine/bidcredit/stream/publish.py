"""Sends records in order, and returns once the broker has them all."""

import asyncio
import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from aiokafka.errors import (
    BrokerResponseError,
    KafkaError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
    TopicAuthorizationFailedError,
)
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.protocol.admin import DescribeConfigsRequest
from msgspec.structs import replace

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import INPUTS, Topic
from bidcredit.settings import Settings
from bidcredit.stream.denials import Denied
from bidcredit.stream.records import fill_batch
from bidcredit.stream.shortening import forms_of

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 1
_ANSWER_SECONDS = 5
_FRESH_SECONDS = 1
_REMINDER_SECONDS = 30
_BATCH_BYTES = 256 * 1024
_SMALL_BYTES = 8 * 1024
_LIMIT = "max.message.bytes"
_PLAIN, _GZIP = 0, 1
_TOPIC_RESOURCE = 2
# REPLICA_NOT_AVAILABLE and NETWORK_EXCEPTION, which Kafka's protocol calls retriable and aiokafka does not.
_ALSO_PASSING = 9, 13


class TooLarge(BidcreditError):
    """No form of one record fits its topic."""

    def __init__(self, topic: str, size: int, limit: int | None) -> None:
        super().__init__(topic, size, limit)

    def __str__(self) -> str:
        topic, size, limit = self.args
        known = f" ({limit:,})" if limit else ""
        return (
            f"A message of {size:,} bytes, once compressed, is too large for the topic {topic}. "
            f"Raise that topic's {_LIMIT}{known}."
        )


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
        self._batch_bytes: dict[Topic, int] = {}
        """For the topics that have refused a batch of the usual size."""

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

    async def require_room(self, record: OutboxRecord) -> None:
        """Raises `TooLarge` for a large record that will be refused, if its topic's limit can be read."""
        if may_be_too_large(record):
            limit = await self._limit_of(record.topic)
            size = _compressed(record).size()
            if limit and size > limit:
                raise TooLarge(self.settings.topic(record.topic), size, limit)

    async def _send_all(self, records: list[OutboxRecord]) -> int:
        """Each batch waits for the one before, so that a failure cannot let a later change overtake."""
        topic, sent, end = records[0].topic, 0, 0
        while sent < len(records):
            batch = BatchBuilder(self._batch_bytes.get(topic, _BATCH_BYTES), _PLAIN)
            fill_batch(batch, records, sent)
            count, size = batch.record_count(), batch.size()
            offset = await self._send(batch, records[sent])
            if offset is None and count > 1:
                await self._use_smaller_batches(topic, size)
                continue
            if offset is None:
                offset = await self._send_large(records[sent])
            sent, end = sent + count, offset + count
        return end

    async def _send(self, batch: Any, first: OutboxRecord) -> int | None:
        """Returns the first record's offset, or None if the batch is too large."""
        topic = self.settings.topic(first.topic)
        while True:
            try:
                receipt = await (await self._producer.send_batch(batch, topic, partition=first.partition))
            except (MessageSizeTooLargeError, RecordListTooLargeError):
                return None
            except TopicAuthorizationFailedError:
                raise Denied("Write", "topic", topic) from None
            except KafkaError as error:
                may_pass = error.retriable or getattr(error, "errno", None) in _ALSO_PASSING
                if isinstance(error, BrokerResponseError) and not may_pass:
                    raise BidcreditError(
                        f"Kafka refused a record for {topic}: {error!r}. Check that topic's settings."
                    ) from None
                if not (self._patient and (may_pass or isinstance(error, KafkaTimeoutError))):
                    raise
                _log.warning("Sending again", extra={"topic": topic, "reason": repr(error)})
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                self._trusted_until = time.monotonic() + _FRESH_SECONDS
                return int(receipt.offset)

    async def _use_smaller_batches(self, topic: Topic, refused: int) -> None:
        limit = await self._limit_of(topic)
        size = self._batch_bytes[topic] = limit if limit and limit < refused else refused // 2
        _log.info(
            "Sending smaller batches, to fit the topic's max.message.bytes",
            extra={"topic": self.settings.topic(topic), "bytes": size},
        )

    async def _send_large(self, record: OutboxRecord) -> int:
        """In the first form that fits. If none does, a worker waits, since what follows must not overtake."""
        topic, said_at = self.settings.topic(record.topic), -math.inf
        while True:
            limit, size = await self._limit_of(record.topic), 0
            for value in forms_of(record):
                batch = _compressed(replace(record, value=value))
                size = batch.size()
                if size <= (limit or size) and (offset := await self._send(batch, record)) is not None:
                    if value is not record.value:
                        _log.warning(
                            "A message was shortened, to fit the topic's max.message.bytes",
                            extra={"topic": topic, "partition": record.partition, "offset": offset},
                        )
                    return offset
            error = TooLarge(topic, size, limit)
            if not self._patient or record.topic in INPUTS:
                raise error
            if time.monotonic() - said_at > _REMINDER_SECONDS:
                said_at = time.monotonic()
                _log.error(
                    "A partition waits until its message can be sent",
                    extra={"topic": topic, "partition": record.partition, "reason": str(error)},
                )
            await asyncio.sleep(_RETRY_SECONDS)

    async def _limit_of(self, topic: Topic) -> int | None:
        """Read each time, since it may change. None if the broker will not say."""
        request = DescribeConfigsRequest([(_TOPIC_RESOURCE, self.settings.topic(topic), [_LIMIT])])
        with suppress(KafkaError, ValueError, TypeError):
            for *_, entries in (await self._producer.client.ask_any(request)).resources:
                for name, value, *_ in entries:
                    if name == _LIMIT:
                        return int(value)
        return None


def may_be_too_large(record: OutboxRecord) -> bool:
    """Asking about any smaller would slow ordinary events. The broker still refuses what it must."""
    return len(record.value) > _SMALL_BYTES


def _compressed(record: OutboxRecord) -> Any:
    """A batch of one. The limit is on a batch as it is sent, and every client can read gzip."""
    batch = BatchBuilder(_BATCH_BYTES, _GZIP)
    fill_batch(batch, [record], 0)
    batch._build()  # Until then its size is not the compressed one.
    return batch
