"""What may be left out of a message that its topic will not take, even compressed.

The forms follow from the message alone, so under one limit it is always sent as the same bytes.
"""

from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.counting.references import reference_to
from bidcredit.events.messages import decode_rejection, encode, encode_plainly
from bidcredit.events.rejections import MAX_TEXT_LENGTH
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import decode_verdict

LEAST_MESSAGE_BYTES = 100_000
"""A `max.message.bytes` with which the shortest form of every message of a worker's fits."""

_LEAST_COPY_BYTES = 256
_REFUSALS_KEPT = 3
_decode_fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def forms_of(record: OutboxRecord) -> Iterator[bytes]:
    """Its value whole, and then ever shorter. An input event has no other form."""
    yield record.value
    with suppress(ValueError, KeyError):
        if record.topic is Topic.REJECTED:
            yield from _with_less_copy(record.value)
        elif record.topic in (Topic.CHANGES, Topic.ALERTS, Topic.CREDIT):
            yield from _without_meta(record.value)
        elif record.topic is Topic.VERDICTS:
            yield _without_advice(record.value)
        elif record.topic is Topic.FORWARDED and (reference := reference_to(record)):
            yield reference


def _with_less_copy(value: bytes) -> Iterator[bytes]:
    """Its ID stays that of the whole."""
    rejected = replace(decode_rejection(value), truncated=True)
    kept = rejected.original_bytes()
    while kept:
        kept = kept[: len(kept) // 2] if len(kept) > _LEAST_COPY_BYTES else b""
        if rejected.original is None:
            rejected = replace(rejected, original_base64=b64encode(kept).decode())
        else:
            rejected = replace(rejected, original=kept.decode(errors="ignore"))
        yield encode(rejected)
    yield encode(replace(rejected, message=rejected.message[:MAX_TEXT_LENGTH]))


def _without_meta(value: bytes) -> Iterator[bytes]:
    """The sender's meta is the only part with no small bound. The sequence and every amount stay."""
    fields = _decode_fields(value)
    cause = _decode_fields(fields["cause"])
    if "meta" in cause:
        yield encode_plainly({**fields, "cause": {**cause, "meta": {"truncated": True}}})


def _without_advice(value: bytes) -> bytes:
    """It still books the same rows under the same IDs, which is what a rebuild reads it for."""
    verdict = decode_verdict(value)
    booked = set(verdict.booked_rows())
    return encode_plainly(
        replace(
            verdict,
            refusals=verdict.refusals[:_REFUSALS_KEPT],
            fitting_rows=verdict.fitting_rows if booked else [],
            fitting_mwh={},
            replaced_mwh={},
            renumbered=verdict.renumbered if booked else {},
        )
    )
