"""What is forwarded in place of an event that is too large for that topic: where the event first came."""

from zlib import crc32

import msgspec

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.events.messages import Source, encode_plainly

MARK = b'{"type":"event_too_large_to_forward",'


class Reference(msgspec.Struct, frozen=True, tag="event_too_large_to_forward"):
    """One that cannot be followed is rejected. It names the customer, whose book then says so."""

    customer: str | None
    topic: str
    partition: int
    offset: int
    checksum: int


def reference_to(forwarded: OutboxRecord) -> bytes | None:
    """None for what a worker has made itself, which is on no other topic."""
    source = msgspec.json.decode(forwarded.source or b"{}", type=Source)
    if source.topic is None or source.partition is None or source.offset is None:
        return None
    customer = forwarded.key.decode() if forwarded.key else None
    place = source.topic, source.partition, source.offset
    return encode_plainly(Reference(customer, *place, crc32(forwarded.value)))


def reference_in(value: bytes) -> Reference | None:
    if not value.startswith(MARK):
        return None
    try:
        return msgspec.json.decode(value, type=Reference)
    except (ValueError, RecursionError):
        return None
