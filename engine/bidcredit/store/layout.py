"""The stored format: how each value is written."""

from collections.abc import Iterable, Mapping

import msgspec
from cramjam import zstd

from bidcredit.analysis.partial_book import PartialBook
from bidcredit.counting.outbox import OutboxRecord, TopicProgress
from bidcredit.events.messages import encode_plainly
from bidcredit.events.topics import Topic
from bidcredit.ledger.facts.book_update import BookEntry, Entry, MarketEntry
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import (
    ExemptionOverride,
    HourPrices,
    KeyedFact,
    Payment,
    PositionSummary,
    RateTable,
    StoredPosition,
)
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store.names import CLOSED_SUMMARY, SUMMARY
from bidcredit.tariff.rules import Rules

FORMAT = 1


_decode_position = msgspec.json.Decoder(StoredPosition).decode
_decode_prices = msgspec.json.Decoder(HourPrices).decode

_MOST_UNCOMPRESSED = 1 << 16
_ZSTD_MARK = b"\x28\xb5\x2f\xfd"
"""No MessagePack list begins with it."""
_PROGRESS = "progress:"
_CUSTOMER_FACTS: dict[bytes, type[BookEntry]] = {
    CLOSED_SUMMARY.encode(): PositionSummary,
    b"payment": Payment,
    b"exemption": ExemptionOverride,
    b"filing": KeyedFact,
}
_MARKET_FACTS: dict[bytes, type[MarketEntry]] = {b"rates": RateTable, b"clock": Fact, b"filing": KeyedFact}


def encode_outbox(records: list[OutboxRecord], most_uncompressed: int = _MOST_UNCOMPRESSED) -> bytes:
    """Changes are much alike, and compressing many costs less than sending and storing them whole."""
    packed = msgspec.msgpack.encode(records)
    return bytes(zstd.compress(packed, level=1)) if len(packed) > most_uncompressed else packed


def decode_outbox(stored: bytes) -> list[OutboxRecord]:
    packed = zstd.decompress(stored) if stored.startswith(_ZSTD_MARK) else stored
    return msgspec.msgpack.decode(packed, type=list[OutboxRecord])


def encode_entry(entry: Entry) -> str:
    return _json(entry.stored() if isinstance(entry, Position) else entry)


def decode_position(stored: bytes) -> Position:
    return Position.restored(_decode_position(stored))


def decode_prices(stored: Iterable[bytes | None]) -> list[HourPrices]:
    return [_decode_prices(each) for each in stored if each]


def decode_summary(stored: bytes | None) -> PositionSummary:
    return msgspec.json.decode(stored, type=PositionSummary) if stored else PositionSummary()


def decode_facts(fields: Mapping[bytes, bytes]) -> list[BookEntry]:
    kinds = ((name.partition(b":")[0], value) for name, value in fields.items() if name != SUMMARY.encode())
    return [msgspec.json.decode(value, type=_CUSTOMER_FACTS[kind]) for kind, value in kinds]


def decode_market(fields: Mapping[bytes, bytes]) -> list[MarketEntry]:
    return [msgspec.json.decode(v, type=_MARKET_FACTS[k.partition(b":")[0]]) for k, v in fields.items()]


def decode_partial_book(
    customer: str,
    rules: Rules,
    market: Mapping[bytes, bytes],
    snapshot: TotalsSnapshot,
    facts: Mapping[bytes, bytes],
    positions: list[Position],
    prices: Iterable[bytes | None],
) -> PartialBook:
    ledger = Ledger(rules)
    ledger.restore_market(decode_market(market))
    ledger.market.prices.restore(decode_prices(prices))
    entries = [each for each in decode_facts(facts) if not isinstance(each, PositionSummary)]
    summary = decode_summary(facts.get(SUMMARY.encode()))
    return PartialBook(customer, ledger.market, snapshot, summary, entries, positions)


def progress_fields(progress: Mapping[Topic, TopicProgress]) -> list[tuple[str, str]]:
    return [(f"{_PROGRESS}{topic}", _json(each)) for topic, each in progress.items()]


def decode_progress(fields: Mapping[bytes, bytes]) -> dict[Topic, TopicProgress]:
    stored = {topic: fields.get(f"{_PROGRESS}{topic}".encode()) for topic in Topic}
    return {topic: msgspec.json.decode(each, type=TopicProgress) for topic, each in stored.items() if each}


def _json(value: object) -> str:
    return encode_plainly(value).decode()
