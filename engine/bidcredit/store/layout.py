"""The stored format: the name of every key, and how each value is written."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

import msgspec

from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Entry
from bidcredit.ledger.facts import ExemptionOverride, Fact, Filing, Payment, RateTable
from bidcredit.ledger.ledger import MarketEntry
from bidcredit.ledger.position import Position
from bidcredit.ledger.totals import TOTALS, Marks, Standing
from bidcredit.tariff.calendar import SECOND, market_day
from bidcredit.tariff.units import DOLLAR_PLACES, scaled

FORMAT = 1


class Keys:
    """A customer's name always comes last in a key, so that no name can reach into another's keys."""

    def __init__(self, prefix: str) -> None:
        self._root = prefix.removesuffix(".") or "bidcredit"
        self.meta = f"{self._root}:meta"
        self.customers = f"{self._root}:customers"

    def totals(self, customer: str) -> str:
        return f"{self._root}:totals:{customer}"

    def days(self, customer: str) -> str:
        return f"{self._root}:days:{customer}"

    def positions(self, customer: str, day: str) -> str:
        return f"{self._root}:positions:{day}:{customer}"

    def facts(self, customer: str) -> str:
        return f"{self._root}:facts:{customer}"

    def shard(self, partition: int) -> str:
        return f"{self._root}:shard:{partition}"

    def shard_customers(self, partition: int) -> str:
        return f"{self.shard(partition)}:customers"

    def market(self, partition: int) -> str:
        return f"{self.shard(partition)}:market"

    def outbox(self, partition: int) -> str:
        return f"{self.shard(partition)}:outbox"


class Outgoing(NamedTuple):
    """A Kafka record, kept until the broker has it so that it can be sent again byte for byte."""

    topic: Topic
    partition: int
    key: bytes | None
    value: bytes
    source: bytes | None = None


encode_outbox = msgspec.msgpack.Encoder().encode
decode_outbox = msgspec.msgpack.Decoder(list[Outgoing]).decode
decode_position = msgspec.json.Decoder(Position).decode

_OFFSET = "offset:"
_CUSTOMER_FACTS: dict[bytes, type[Entry]] = {
    b"payment": Payment,
    b"exemption": ExemptionOverride,
    b"filing": Filing,
}
_MARKET_FACTS: dict[bytes, type[MarketEntry]] = {b"rates": RateTable, b"clock": Fact, b"filing": Filing}


def day_of(position: Position) -> str:
    return market_day(position.hour).isoformat()


def field_of(entry: Entry | MarketEntry) -> str:
    match entry:
        case Position():
            return f"{entry.hour // SECOND}:{entry.bid_id}"
        case Payment():
            return f"payment:{entry.payment_id}"
        case ExemptionOverride():
            return f"exemption:{entry.month}"
        case RateTable():
            return f"rates:{entry.month}"
        case Filing():
            return f"filing:{encode(entry.identity).decode()}"
    return "clock"


def entry_fields(entries: Mapping[str, Entry | MarketEntry]) -> Iterator[tuple[str, bytes]]:
    return ((field, encode(entry)) for field, entry in entries.items())


def decode_facts(fields: Mapping[bytes, bytes]) -> list[Entry]:
    return [msgspec.json.decode(v, type=_CUSTOMER_FACTS[k.partition(b":")[0]]) for k, v in fields.items()]


def decode_market(fields: Mapping[bytes, bytes]) -> list[MarketEntry]:
    return [msgspec.json.decode(v, type=_MARKET_FACTS[k.partition(b":")[0]]) for k, v in fields.items()]


def offset_fields(offsets: Mapping[Topic, int]) -> Iterable[tuple[str, int]]:
    return ((f"{_OFFSET}{topic}", offset) for topic, offset in offsets.items())


def decode_offsets(fields: Mapping[bytes, bytes]) -> dict[Topic, int]:
    named = ((name.decode(), offset) for name, offset in fields.items())
    return {Topic(name.removeprefix(_OFFSET)): int(at) for name, at in named if name.startswith(_OFFSET)}


def standing_fields(standing: Standing) -> Iterable[tuple[str, str | bytes | int]]:
    marks = standing.marks._asdict() | {"missing": encode(standing.marks.missing)}
    totals = [(name, str(amount)) for name, amount in standing.totals().items()]
    return [*totals, ("sequence", standing.sequence), *marks.items()]


def decode_standing(fields: Mapping[bytes, bytes]) -> Standing:
    text = {name.decode(): value.decode() for name, value in fields.items()}
    cents = {name: scaled(Decimal(text[name]), DOLLAR_PLACES) for name in TOTALS}
    unpriced, provisional, waiting = (
        int(text[name]) for name in ("unpriced_terms", "provisional_terms", "waiting_facts")
    )
    marks = Marks(unpriced, provisional, waiting, msgspec.json.decode(text["missing"], type=tuple[str, ...]))
    return Standing({name: amount for name, amount in cents.items() if amount}, int(text["sequence"]), marks)
