"""One customer's part of a batch, as it goes to whoever owns the book, and the events that it becomes."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Final, NamedTuple

import msgspec
from cramjam import DecompressionError, zstd
from msgspec import Raw, Struct

from bidcredit.events.decode import decode_object, encode_exactly
from bidcredit.events.messages import Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.verdicts import Verdict, as_event
from bidcredit.ledger.derived_ids import numbered_id
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.facts.reading import read_event
from bidcredit.tariff.rules import Rules

MOST_ROWS: Final = 10_000
MOST_BYTES: Final = 8 << 20
MOST_PACKED_BYTES: Final = 700 << 10

_MOST_UNPACKED: Final = 1 << 16
_ZSTD_MARK: Final = b"\x28\xb5\x2f\xfd"
MARKS: Final = b'{"type":"batch_submitted",', _ZSTD_MARK
"""A request begins with one of them, and no event does."""


class GateRequest(Struct, frozen=True, tag="batch_submitted", omit_defaults=True):
    """On Kafka it is the lasting record of the bids, so its field names are part of the stored format."""

    customer: str
    batch_id: str
    digest: str
    """Of the whole batch, with every customer's part."""
    by: str
    rows: list[Raw]
    """Submissions and withdrawals, with no `at` or `revision`. The gate gives them those."""
    in_order: bool = False
    amends: bool = False
    """Whether a row with a derived ID replaces the bid that has that ID."""
    sub_accounts: list[str] | None = None
    """The only ones that the sender may bid for."""
    others: list[str] = []
    """The batch's other customers."""
    unread: list[str] = []
    """Why some of the batch could not be read."""


class Row(NamedTuple):
    number: int
    update: PositionUpdate
    raw: bytes


_decode = msgspec.json.Decoder(GateRequest).decode


def packed(request: GateRequest) -> bytes:
    plain = encode_exactly(request)
    return bytes(zstd.compress(plain)) if len(plain) > _MOST_UNPACKED else plain


def unpacked(record: bytes) -> GateRequest | None:
    """None for anything that is no request."""
    if not record.startswith(MARKS):
        return None
    try:
        if record.startswith(_ZSTD_MARK):
            room = bytearray(MOST_BYTES)
            record = bytes(room[: zstd.decompress_into(record, room)])
        request = _decode(record)
    except (ValueError, RecursionError, DecompressionError):
        return None
    return request if len(request.rows) <= MOST_ROWS else None


def read_rows(request: GateRequest, at: datetime, rules: Rules) -> list[Row]:
    """As they were sent, but dated."""
    return [read_row(request, n, stamped(bytes(raw), at, 0), rules) for n, raw in enumerate(request.rows)]


def read_row(request: GateRequest, number: int, raw: bytes, rules: Rules) -> Row:
    update = read_event(raw, rules)
    if not (isinstance(update, PositionUpdate) and update.market and update.customer == request.customer):
        raise Refusal(Code.INVALID_VALUE, "A row is not one of this customer's bids or withdrawals.")
    return Row(number, update, raw)


def final_rows(request: GateRequest, at: datetime, revision: int, renumbered: dict[int, int]) -> list[bytes]:
    """Each as it is booked. A row that names the same bid as an earlier one gets a later version."""
    rows, seen = [], Counter[tuple[object, ...]]()
    for number, raw in enumerate(map(bytes, request.rows)):
        fields = decode_object(raw)
        if (meta := fields.get("meta")) and meta.get("id_derived") is True:
            # From here on the ID is the bid's own.
            del meta["id_derived"]
            fields["bid_id"] = numbered_id(fields["bid_id"], renumbered.get(number, 1))
            raw = encode_exactly(fields | {"meta": meta or None})
        rows.append(stamped(raw, at, revision + seen[bid := (fields["bid_id"], fields["hour"])]))
        seen[bid] += 1
    return rows


def booked_lines(request: GateRequest, verdict: Verdict) -> Iterator[tuple[Source, bytes]]:
    """The events that a verdict leaves on record, ending with itself. It needs no book."""
    name = f"batch {request.batch_id}"
    if booked := verdict.booked_rows():
        rows = final_rows(request, verdict.at, verdict.revision, verdict.renumbered)
        yield from ((Source(name, number + 1), rows[number]) for number in booked)
    yield Source(name, 0), as_event(verdict)


def stamped(row: bytes, at: datetime, revision: int) -> bytes:
    version = b',"revision":%d' % revision if revision else b""
    return b'{"at":%s%s,%s' % (encode_exactly(at), version, row[1:])
