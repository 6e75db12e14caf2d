"""Keeps a shard's topics in step while a worker catches up.

Settlements are short, so a fetch of them covers far more time than a fetch of bids. Left alone they would run
ever further ahead, and a worker would hold them all in memory, each waiting for its bid.
"""

from collections.abc import Mapping
from typing import NamedTuple

from aiokafka import TopicPartition


class Cursor(NamedTuple):
    fetched: int
    end: int
    time: int = 0
    """The stamp of the last record fetched."""
    high_watermark: int = 0
    """Past `end` while a transaction is open."""


def backlog(cursors: Mapping[TopicPartition, Cursor]) -> int:
    return sum(max(each.end - each.fetched, 0) for each in cursors.values())


def furthest_back(cursors: Mapping[TopicPartition, Cursor]) -> list[TopicPartition]:
    """For each partition number, the topic that should be read next."""
    behind = [partition for partition, each in cursors.items() if each.fetched < each.end]
    behind.sort(key=lambda partition: cursors[partition].time, reverse=True)
    return list({each.partition: each for each in behind}.values())
