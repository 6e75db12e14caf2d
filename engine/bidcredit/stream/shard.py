"""One partition's customers: apply a batch, commit it, publish what it caused."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple, Self

from bidcredit.events.base import Arrival
from bidcredit.events.messages import RejectedEvent, encode
from bidcredit.events.refusal import Refusal
from bidcredit.events.topics import Topic
from bidcredit.ledger.alerts import DEFAULT_LEVELS
from bidcredit.ledger.ledger import Ledger, Outcome
from bidcredit.store.commit import Commit
from bidcredit.store.connection import patiently
from bidcredit.store.layout import Outgoing, Progress
from bidcredit.store.lease import Lease
from bidcredit.store.loading import load_ledger, recall_closed
from bidcredit.store.store import Store
from bidcredit.stream.metrics import Metrics
from bidcredit.stream.publish import Publisher
from bidcredit.stream.records import (
    MARKET_PARTITION,
    fingerprint,
    home_of,
    read_record,
    refusal_for_bug,
    rejection_record,
)
from bidcredit.tariff.rules import Rules

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, repr=False)
class Batch:
    """Every record of one partition from the offset `start` up to `end`. Offsets may have gaps."""

    topic: Topic
    partition: int
    start: int
    end: int
    records: list[Any]
    bugs: dict[int, Refusal] = field(default_factory=dict)
    """By offset, the records on which the ledger has raised."""


class Surroundings(NamedTuple):
    store: Store
    publisher: Publisher
    rules: Rules
    partitions: int
    generation: int
    metrics: Metrics
    alert_levels: Sequence[Decimal] = DEFAULT_LEVELS


class LedgerSpoilt(Exception):
    """An event may have been half applied. The batch must be tried again on a ledger loaded afresh."""


class Shard:
    """After any exception its ledger may be ahead of Redis, and the shard must be dropped."""

    def __init__(self, around: Surroundings, lease: Lease, ledger: Ledger) -> None:
        self.lease = lease
        self.ledger = ledger
        self._around = around
        self._codes: Counter[str] = Counter()
        """Of the rejections in the commit that is being built."""

    @classmethod
    async def take_over(cls, around: Surroundings, partition: int) -> Self:
        """Shuts out the last owner, sends what it had left unsent, and loads its ledger."""
        lease = await patiently(lambda: Lease.take(around.store, partition, around.generation))
        for number, records in await lease.outbox():
            await around.publisher.publish(records)
            await lease.mark_sent(number)
        ledger, corrections = await patiently(
            lambda: load_ledger(around.store, partition, around.rules, around.alert_levels)
        )
        shard = cls(around, lease, ledger)
        commit = lease.begin()
        for outcome in corrections:
            shard.note(outcome, commit)
        await shard.finish(commit)
        return shard

    def next_offset(self, topic: Topic) -> int:
        return self.lease.offsets.get(topic, 0)

    async def process(self, batch: Batch) -> None:
        start, commit = self.next_offset(batch.topic), self.lease.begin()
        if batch.end <= start:
            return
        records = [record for record in batch.records if record.offset >= start]
        arrivals = {}
        for record in records:
            arrival = read_record(record, batch.topic, self._around.rules, batch.bugs.get(record.offset))
            if isinstance(arrival, RejectedEvent):
                self.note(Outcome(rejected=[arrival]), commit)
            elif self._stays_here(arrival, batch.topic, commit):
                arrivals[record.offset] = arrival
        await self.recall(arrivals.values(), commit)
        for offset, arrival in arrivals.items():
            try:
                self._apply(arrival, commit)
            except Exception as error:
                batch.bugs[offset] = refusal_for_bug(error, arrival.source)
                raise LedgerSpoilt from error
        commit.progress[batch.topic] = Progress(batch.end, fingerprint(records[-1]) if records else None)
        await self.finish(commit)
        self._around.metrics.records.labels(batch.topic.value).inc(len(records))

    async def recall(self, arrivals: Iterable[Arrival], commit: Commit) -> None:
        await recall_closed(
            self._around.store, self.lease, self.ledger, (each.event for each in arrivals), commit
        )

    def note(self, outcome: Outcome, commit: Commit) -> None:
        here = self.lease.partition
        commit.add(outcome)
        for change in outcome.changes:
            message = encode(change.message(self._around.generation))
            commit.outgoing.append(Outgoing(Topic.CHANGES, here, change.customer.encode(), message))
        for crossing in outcome.crossings:
            alert = encode(crossing.message(self._around.generation))
            commit.outgoing.append(Outgoing(Topic.ALERTS, here, crossing.customer.encode(), alert))
        for rejected in outcome.rejected:
            commit.outgoing.append(rejection_record(rejected, here))
            self._codes[rejected.code] += 1

    async def finish(self, commit: Commit) -> None:
        if commit.is_empty():
            return
        metrics = self._around.metrics
        with metrics.commit_seconds.time():
            number = await self.lease.commit(commit)
        for code, count in self._codes.items():
            metrics.rejections.labels(code).inc(count)
            _log.warning(
                "Rejected events", extra={"code": code, "count": count, "partition": self.lease.partition}
            )
        self._codes.clear()
        if commit.outgoing:
            await self._around.publisher.publish(commit.outgoing)
            await self.lease.mark_sent(number)

    def _stays_here(self, arrival: Arrival, topic: Topic, commit: Commit) -> bool:
        """If not, it is forwarded."""
        home, key = home_of(arrival.event, self._around.partitions)
        if home == self.lease.partition or (arrival.event.topic is Topic.MARKET and topic is Topic.FORWARDED):
            return True
        commit.outgoing.append(Outgoing(Topic.FORWARDED, home, key, arrival.raw, encode(arrival.source)))
        return False

    def _apply(self, arrival: Arrival, commit: Commit) -> None:
        outcome = self.ledger.apply(*arrival)
        self.note(outcome, commit)
        if (
            arrival.event.topic is Topic.MARKET
            and self.lease.partition == MARKET_PARTITION
            and outcome.entries
        ):
            for other in range(self._around.partitions):
                if other != MARKET_PARTITION:
                    commit.outgoing.append(
                        Outgoing(Topic.FORWARDED, other, None, arrival.raw, encode(arrival.source))
                    )
