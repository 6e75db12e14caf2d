"""The stored format: the name of every key, and how each value is written."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

import msgspec

from bidcredit.events.messages import encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Entry
from bidcredit.ledger.credit import Posted
from bidcredit.ledger.facts import ExemptionOverride, Fact, Filing, Payment, RateTable
from bidcredit.ledger.ledger import MarketEntry
from bidcredit.ledger.position import Position
from bidcredit.ledger.slot import FAMILIES, SlotKey, slot_key
from bidcredit.ledger.tally import Tally
from bidcredit.ledger.totals import TOTALS, Alerted, Marks, Standing
from bidcredit.tariff.calendar import SECOND, Instant
from bidcredit.tariff.units import DOLLAR_PLACES, scaled

FORMAT = 1


class Keys:
    """A customer's name always comes last in a key, so that no name can reach into another's keys."""

    def __init__(self, prefix: str) -> None:
        self._root = prefix.removesuffix(".") or "bidcredit"
        self.meta = f"{self._root}:meta"
        self.everything = f"{self._root}:*"
        self.customers = f"{self._root}:customers"

    def totals(self, customer: str) -> str:
        return f"{self._root}:totals:{customer}"

    def open(self, customer: str) -> str:
        return f"{self._root}:open:{customer}"

    def closed(self, customer: str, hour: int) -> str:
        return f"{self._root}:closed:{hour}:{customer}"

    def pools(self, customer: str) -> str:
        return f"{self._root}:pools:{customer}"

    def hours(self, customer: str) -> str:
        return f"{self._root}:hours:{customer}"

    def compacted(self, customer: str) -> str:
        return f"{self._root}:compacted:{customer}"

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


class Progress(NamedTuple):
    """How far a shard has read in one topic."""

    offset: int
    """The next to read."""
    last: tuple[int, int] | None = None
    """The offset and checksum of the last record, by which a topic that was made anew is known."""


TALLY = "closed"
SUMMARY = "summary"

encode_outbox = msgspec.msgpack.Encoder().encode
decode_outbox = msgspec.msgpack.Decoder(list[Outgoing]).decode
decode_position = msgspec.json.Decoder(Position).decode

_PROGRESS = "progress:"
_CUSTOMER_FACTS: dict[bytes, type[Entry]] = {
    TALLY.encode(): Tally,
    b"payment": Payment,
    b"exemption": ExemptionOverride,
    b"filing": Filing,
}
_MARKET_FACTS: dict[bytes, type[MarketEntry]] = {b"rates": RateTable, b"clock": Fact, b"filing": Filing}


def hour_name(hour: Instant) -> int:
    return hour // SECOND


def position_field(bid_id: str, hour: Instant) -> str:
    return f"{hour_name(hour)}:{bid_id}"


def pool_prefix(pool: SlotKey) -> str:
    """With a bid ID after it, a member of the index by which a what-if finds a pooled slot's positions."""
    total, hour, place = pool
    return f"{hour_name(hour)}:{total}:{place}:"


def pool_members(positions: Iterable[Position]) -> list[str]:
    families = ((FAMILIES[each.kind], each) for each in positions if each.kind)
    return [pool_prefix(slot_key(family, each)) + each.bid_id for family, each in families if family.pooled]


def field_of(entry: Entry | MarketEntry) -> str:
    match entry:
        case Position():
            return position_field(entry.bid_id, entry.hour)
        case Payment():
            return f"payment:{entry.payment_id}"
        case ExemptionOverride():
            return f"exemption:{entry.month}"
        case RateTable():
            return f"rates:{entry.month}"
        case Filing():
            return f"filing:{encode(entry.identity).decode()}"
    return "clock"


def decode_tally(stored: bytes | None) -> Tally:
    return msgspec.json.decode(stored, type=Tally) if stored else Tally()


def decode_facts(fields: Mapping[bytes, bytes]) -> list[Entry]:
    kinds = ((name.partition(b":")[0], value) for name, value in fields.items() if name != SUMMARY.encode())
    return [msgspec.json.decode(value, type=_CUSTOMER_FACTS[kind]) for kind, value in kinds]


def decode_market(fields: Mapping[bytes, bytes]) -> list[MarketEntry]:
    return [msgspec.json.decode(v, type=_MARKET_FACTS[k.partition(b":")[0]]) for k, v in fields.items()]


def progress_fields(progress: Mapping[Topic, Progress]) -> Iterable[tuple[str, bytes]]:
    return ((f"{_PROGRESS}{topic}", encode(each)) for topic, each in progress.items())


def decode_progress(fields: Mapping[bytes, bytes]) -> dict[Topic, Progress]:
    stored = {topic: fields.get(f"{_PROGRESS}{topic}".encode()) for topic in Topic}
    return {topic: msgspec.json.decode(each, type=Progress) for topic, each in stored.items() if each}


def standing_fields(standing: Standing) -> Iterable[tuple[str, str | bytes | int]]:
    marks = standing.marks._asdict() | {"missing": encode(standing.marks.missing)}
    totals = [(name, str(amount)) for name, amount in standing.totals().items()]
    fields: list[tuple[str, str | bytes | int]] = [*totals, ("sequence", standing.sequence), *marks.items()]
    if credit := standing.credit():
        utilisation = "" if credit.utilisation_percent is None else str(credit.utilisation_percent)
        fields += [("credit_posted", str(credit.posted)), ("headroom", str(credit.headroom))]
        fields += [("utilisation_percent", utilisation), ("posted", encode(standing.posted))]
        fields += [("alerted", encode(standing.alerted))]
    return fields


def decode_standing(fields: Mapping[bytes, bytes]) -> Standing:
    text = {name.decode(): value.decode() for name, value in fields.items()}
    cents = {name: scaled(Decimal(text[name]), DOLLAR_PLACES) for name in TOTALS}
    unpriced, provisional, waiting = (
        int(text[name]) for name in ("unpriced_terms", "provisional_terms", "waiting_facts")
    )
    marks = Marks(unpriced, provisional, waiting, msgspec.json.decode(text["missing"], type=tuple[str, ...]))
    standing = Standing(
        {name: amount for name, amount in cents.items() if amount}, int(text["sequence"]), marks
    )
    if "posted" not in text:
        return standing
    posted, alerted = (
        msgspec.json.decode(text["posted"], type=Posted),
        msgspec.json.decode(text["alerted"], type=Alerted),
    )
    return standing._replace(posted=posted, alerted=alerted)
