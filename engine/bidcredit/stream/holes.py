"""Finds where compaction has taken records out of a topic, even if its settings have been put right since.

A consumer cannot tell such a hole from the offsets that transactions use up. The headers of the batches can:
until it is compacted, a log's batches follow on from each other, and each has a record for every offset.
"""

import asyncio
import struct
from collections.abc import Mapping
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, LeaderNotAvailableError, for_code
from aiokafka.protocol.fetch import FetchRequest

from bidcredit.errors import BidcreditError
from bidcredit.settings import Settings
from bidcredit.stream.kafka import open_producer

_HEADER = struct.Struct(">qi4xb6xi30xi")
"""A batch's first offset, length, format, last offset less its first, and number of records."""
_BEFORE_LENGTH_ENDS = 12
_FORMAT = 2
_FETCH_BYTES = 4 << 20
_TRIES, _RETRY_SECONDS = 20, 0.5


class HistoryLost(BidcreditError):
    """Kafka has deleted records that the answer needs."""


async def require_no_holes(settings: Settings, spans: Mapping[TopicPartition, tuple[int, int]]) -> None:
    """Each span is from one offset up to another."""
    spans = {partition: span for partition, span in spans.items() if span[0] < span[1]}
    if not spans:
        return
    # It sends nothing. A producer is the one client of aiokafka's that lends its connections.
    async with open_producer(settings) as producer:
        for partition, (start, end) in spans.items():
            if (offset := await _first_hole(producer.client, partition, start, end)) is not None:
                raise HistoryLost(
                    f"{partition.topic} partition {partition.partition} has lost records to compaction, the "
                    f"first at or just after offset {offset}, so totals from it could be too low. Setting "
                    "cleanup.policy=delete does not bring them back. Feed the full log to new topics, under "
                    "another --prefix."
                )


async def _first_hole(client: Any, partition: TopicPartition, offset: int, end: int) -> int | None:
    while offset < end:
        batches, at, before = await _fetch_patiently(client, partition, offset), 0, offset
        # The last batch may be cut short, but its header is all that is needed.
        while offset < end and at + _HEADER.size <= len(batches):
            first, length, version, last_delta, records = _HEADER.unpack_from(batches, at)
            if version != _FORMAT:
                return None
            if first > offset or records != last_delta + 1:
                return offset
            offset, at = first + last_delta + 1, at + _BEFORE_LENGTH_ENDS + length
        if offset == before:
            return offset
    return None


async def _fetch_patiently(client: Any, partition: TopicPartition, offset: int) -> bytes:
    for _ in range(_TRIES):
        try:
            return await _fetch(client, partition, offset)
        except KafkaError as error:
            if not error.retriable:
                raise
        await asyncio.sleep(_RETRY_SECONDS)
        await client.force_metadata_update()
    return await _fetch(client, partition, offset)


async def _fetch(client: Any, partition: TopicPartition, offset: int) -> bytes:
    await client.add_topic(partition.topic)
    leader = client.cluster.leader_for_partition(partition)
    if leader in (None, -1):
        raise LeaderNotAvailableError
    wanted = [(partition.topic, [(partition.partition, offset, _FETCH_BYTES)])]
    [(_, [(_, code, known_end, *_, batches)])] = (
        await client.send(leader, FetchRequest(0, 1, _FETCH_BYTES, 0, wanted))
    ).topics
    if code:
        raise for_code(code)
    if known_end <= offset:
        # A new leader has yet to learn how far its followers have got.
        raise LeaderNotAvailableError
    return bytes(batches or b"")
