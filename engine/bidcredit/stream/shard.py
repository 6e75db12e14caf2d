"""One partition's customers: apply a batch, commit it, publish what it caused."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from bidcredit.events.base import Event
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.refusal import Refusal
from bidcredit.events.topics import Topic
from bidcredit.ledger.ledger import Ledger, Outcome
from bidcredit.store.commit import Commit
from bidcredit.store.connection import patiently
from bidcredit.store.layout import Outgoing
from bidcredit.store.lease import Lease
from bidcredit.store.store import Store
from bidcredit.stream.publish import Publisher
from bidcredit.stream.records import MARKET_PARTITION, home_of, read_event, rejection_record, source_of
from bidcredit.tariff.rules import Rules


@dataclass(frozen=True, slots=True, repr=False)
class Batch:
    """Every record of one partition from the offset `start` on, up to some point."""

    topic: Topic
    partition: int
    start: int
    records: list[Any]


class Surroundings(NamedTuple):
    store: Store
    publisher: Publisher
    rules: Rules
    partitions: int


class Shard:
    """After any exception its ledger may be ahead of Redis, and the shard must be dropped."""

    def __init__(self, around: Surroundings, lease: Lease, ledger: Ledger) -> None:
        self.lease = lease
        self._around = around
        self._ledger = ledger

    @classmethod
    async def take_over(cls, around: Surroundings, partition: int) -> Self:
        """Shuts out the last owner, sends what it had left unsent, and loads its ledger."""
        lease = await patiently(lambda: Lease.take(around.store, partition))
        for number, records in await lease.outbox():
            await around.publisher.publish(records)
            await lease.mark_sent(number)
        ledger, corrections = await patiently(lambda: lease.load(around.rules))
        shard = cls(around, lease, ledger)
        commit = lease.begin()
        for outcome in corrections:
            shard._note(outcome, commit)
        await shard._finish(commit)
        return shard

    def next_offset(self, topic: Topic) -> int:
        return self.lease.offsets.get(topic, 0)

    async def process(self, batch: Batch) -> None:
        commit = self.lease.begin()
        start = self.next_offset(batch.topic)
        for record in batch.records:
            if record.offset >= start:
                self._handle(record, batch.topic, commit)
                commit.offsets[batch.topic] = record.offset + 1
        await self._finish(commit)

    async def _finish(self, commit: Commit) -> None:
        if commit.is_empty():
            return
        number = await self.lease.commit(commit)
        if commit.outgoing:
            await self._around.publisher.publish(commit.outgoing)
            await self.lease.mark_sent(number)

    def _handle(self, record: Any, topic: Topic, commit: Commit) -> None:
        source, raw = source_of(record, topic), record.value or b""
        try:
            event = read_event(record, topic, self._around.rules)
        except Refusal as refusal:
            self._note(Outcome(rejected=[RejectedEvent.of(refusal, source, raw)]), commit)
        else:
            self._route(event, topic, source, raw, commit)

    def _route(self, event: Event, topic: Topic, source: Source, raw: bytes, commit: Commit) -> None:
        here = self.lease.partition
        home, key = home_of(event, self._around.partitions)
        for_everyone = event.topic is Topic.MARKET
        if home != here and not (for_everyone and topic is Topic.FORWARDED):
            commit.outgoing.append(Outgoing(Topic.FORWARDED, home, key, raw, encode(source)))
            return
        outcome = self._ledger.apply(event, source, raw)
        self._note(outcome, commit)
        if for_everyone and here == MARKET_PARTITION and outcome.entries:
            others = (other for other in range(self._around.partitions) if other != here)
            commit.outgoing += [
                Outgoing(Topic.FORWARDED, other, None, raw, encode(source)) for other in others
            ]

    def _note(self, outcome: Outcome, commit: Commit) -> None:
        here = self.lease.partition
        commit.add(outcome)
        for change in outcome.changes:
            commit.outgoing.append(
                Outgoing(Topic.CHANGES, here, change.customer.encode(), encode(change.message()))
            )
        for rejected in outcome.rejected:
            commit.outgoing.append(rejection_record(rejected, here))
