"""Reads from its input topic an event of which only a reference could be forwarded."""

import asyncio
import logging
from collections.abc import Iterable
from typing import Any
from zlib import crc32

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from bidcredit.counting.batch import Batch
from bidcredit.counting.records import Record
from bidcredit.counting.references import Reference, reference_in
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import INPUTS, Topic
from bidcredit.settings import Settings
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.reading import fetch, partitions_of

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 1


async def follow_references(settings: Settings, batches: Iterable[Batch]) -> None:
    """Gives those records their events' own bytes. It waits for as long as Kafka is away."""
    wanted = [
        (record, reference)
        for batch in batches
        if batch.topic is Topic.FORWARDED
        for record in batch.records
        if (reference := reference_in(record.raw))
    ]
    while wanted:
        try:
            await _read(settings, wanted)
        except BidcreditError as error:
            _log.warning("Reading a forwarded event failed, and is tried again", extra={"reason": str(error)})
            await asyncio.sleep(_RETRY_SECONDS)


async def _read(settings: Settings, wanted: list[tuple[Record, Reference]]) -> None:
    inputs = set(await partitions_of(settings, INPUTS))
    async with open_consumer(settings) as consumer:
        while wanted:
            record, reference = wanted[-1]
            partition, found = TopicPartition(reference.topic, reference.partition), []
            if partition in inputs and reference.offset >= 0:
                consumer.assign([partition])
                consumer.seek(partition, reference.offset)
                found = await _one(consumer, partition, reference.offset)
            if found and crc32(raw := found[0].value or b"") == reference.checksum:
                record.raw = raw
            else:
                _log.error(
                    "An event that was too large to forward is no longer on its topic, and is rejected",
                    extra={"topic": reference.topic, "offset": reference.offset},
                )
            wanted.pop()


async def _one(consumer: Any, partition: TopicPartition, offset: int) -> list[Any]:
    try:
        return await fetch(consumer, partition, offset + 1)
    except OffsetOutOfRangeError:
        return []
