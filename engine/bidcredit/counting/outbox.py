"""What a commit holds beside facts: messages to publish, and how far it has read.

Stores write these classes, so the order of their fields is part of the stored format.
"""

from typing import NamedTuple

import msgspec

from bidcredit.counting.rejection_notices import with_id
from bidcredit.events.messages import RejectedEvent, encode
from bidcredit.events.rejections import RejectionNoted
from bidcredit.events.topics import Topic


class OutboxRecord(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """A message, kept until it is published so that it can be sent again byte for byte."""

    topic: Topic
    partition: int
    key: bytes | None
    value: bytes
    source: bytes | None = None


class TopicProgress(NamedTuple):
    """How far a shard has read in one topic."""

    offset: int
    """The next to read."""
    last: tuple[int, int] | None = None
    """The offset and checksum of the last record, by which a topic that was made anew is known."""


def rejection_record(rejected: RejectedEvent, partition: int) -> OutboxRecord:
    return OutboxRecord(Topic.REJECTED, partition, None, encode(with_id(rejected)))


def encode_notice(notice: RejectionNoted) -> bytes:
    return encode({name: value for name, value in vars(notice).items() if value is not None})
