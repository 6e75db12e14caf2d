"""A commit's work that needs no server: reading records, applying them, and writing what they cause."""

from collections import Counter
from typing import Final

from bidcredit.counting.batch import Batch, LedgerInconsistent
from bidcredit.events.messages import RejectedEvent, encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.store.commit import Commit
from bidcredit.store.layout import OutboxRecord, TopicProgress
from bidcredit.stream.records import (
    MARKET_PARTITION,
    Record,
    fingerprint,
    home_of,
    judge_record,
    refusal_for_bug,
    rejection_record,
)

_CHANGES: Final = Topic.CHANGES


class BatchCounter:
    def __init__(self, ledger: Ledger, commit: Commit, partitions: int, generation: int) -> None:
        self.commit = commit
        self.records: Counter[Topic] = Counter()
        self.rejections: Counter[str] = Counter()
        """By code."""
        self._ledger = ledger
        self._partitions = partitions
        self._generation = generation

    def admit(self, batch: Batch, start: int) -> list[Record]:
        """Moves the commit's offset past the batch, and returns the records from `start` on, to be read."""
        records = [record for record in batch.records if record.offset >= start]
        last = fingerprint(records[-1].offset, records[-1].raw) if records else None
        self.commit.progress[batch.topic] = TopicProgress(batch.end, last)
        self.records[batch.topic] += len(records)
        return records

    def read(self, batch: Batch, records: list[Record]) -> tuple[list[Record], list[LedgerEvent]]:
        """Returns those that are to be applied, and their events."""
        topic, rules, bugs = batch.topic, self._ledger.market.rules, batch.bugs
        taken, events = [], []
        for record in records:
            event = judge_record(record, topic, bugs.get(record.offset) if bugs else None, read_event, rules)
            if not isinstance(event, PositionUpdate) and isinstance(event, RejectedEvent):
                self.note(EventResult.rejecting(event))
            elif self._stays_here(event, record, topic):
                taken.append(record)
                events.append(event)
        return taken, events

    def apply(self, batch: Batch, records: list[Record], events: list[LedgerEvent]) -> None:
        for index, record in enumerate(records):
            try:
                result = self._ledger.apply(events[index], record.source, record.raw)
                self.note(result)
            except Exception as error:
                batch.bugs[record.offset] = refusal_for_bug(error, record.source)
                raise LedgerInconsistent from error
            if result.customer is None and result.entries and self.commit.partition == MARKET_PARTITION:
                for other in range(self._partitions):
                    if other != MARKET_PARTITION:
                        self._forward(other, None, record)

    def note(self, result: EventResult) -> None:
        here, outgoing = self.commit.partition, self.commit.outgoing
        self.commit.add(result)
        for change in result.changes:
            outgoing.append(
                OutboxRecord(_CHANGES, here, change.customer.encode(), change.encoded(self._generation))
            )
        for crossing in result.crossings:
            alert = encode(crossing.message(self._generation))
            outgoing.append(OutboxRecord(Topic.ALERTS, here, crossing.customer.encode(), alert))
        for rejected in result.rejected:
            outgoing.append(rejection_record(rejected, here))
            self.rejections[rejected.code] += 1

    def _stays_here(self, event: LedgerEvent, record: Record, topic: Topic) -> bool:
        """If not, it is forwarded."""
        if isinstance(event, PositionUpdate) and event.customer in self._ledger.books:
            return True
        home, key = home_of(event, self._partitions)
        if home == self.commit.partition or (event.topic is Topic.MARKET and topic is Topic.FORWARDED):
            return True
        self._forward(home, key, record)
        return False

    def _forward(self, partition: int, key: bytes | None, record: Record) -> None:
        self.commit.outgoing.append(
            OutboxRecord(Topic.FORWARDED, partition, key, record.raw, encode(record.source))
        )
