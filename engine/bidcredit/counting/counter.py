"""A commit's work that needs no server: reading records, applying them, and writing what they cause."""

from collections import Counter
from typing import Final

from bidcredit.counting.batch import Batch, LedgerSpoilt
from bidcredit.events.messages import RejectedEvent, encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.facts.position_update import Input, News
from bidcredit.ledger.facts.reading import read_input
from bidcredit.ledger.ledger import Ledger, Outcome
from bidcredit.store.commit import Commit
from bidcredit.store.layout import Outgoing, Progress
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


class Intake:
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
        self.commit.progress[batch.topic] = Progress(batch.end, last)
        self.records[batch.topic] += len(records)
        return records

    def read(self, batch: Batch, records: list[Record]) -> tuple[list[Record], list[Input]]:
        """Returns those that are to be applied, and their events."""
        topic, rules, bugs = batch.topic, self._ledger.market.rules, batch.bugs
        taken, events = [], []
        for record in records:
            event = judge_record(record, topic, bugs.get(record.offset) if bugs else None, read_input, rules)
            if not isinstance(event, News) and isinstance(event, RejectedEvent):
                self.note(Outcome.rejecting(event))
            elif self._stays_here(event, record, topic):
                taken.append(record)
                events.append(event)
        return taken, events

    def apply(self, batch: Batch, records: list[Record], events: list[Input]) -> None:
        for index, record in enumerate(records):
            try:
                outcome = self._ledger.apply(events[index], record.source, record.raw)
                self.note(outcome)
            except Exception as error:
                batch.bugs[record.offset] = refusal_for_bug(error, record.source)
                raise LedgerSpoilt from error
            if outcome.customer is None and outcome.entries and self.commit.partition == MARKET_PARTITION:
                for other in range(self._partitions):
                    if other != MARKET_PARTITION:
                        self._forward(other, None, record)

    def note(self, outcome: Outcome) -> None:
        here, outgoing = self.commit.partition, self.commit.outgoing
        self.commit.add(outcome)
        for change in outcome.changes:
            outgoing.append(
                Outgoing(_CHANGES, here, change.customer.encode(), change.encoded(self._generation))
            )
        for crossing in outcome.crossings:
            alert = encode(crossing.message(self._generation))
            outgoing.append(Outgoing(Topic.ALERTS, here, crossing.customer.encode(), alert))
        for rejected in outcome.rejected:
            outgoing.append(rejection_record(rejected, here))
            self.rejections[rejected.code] += 1

    def _stays_here(self, event: Input, record: Record, topic: Topic) -> bool:
        """If not, it is forwarded."""
        if isinstance(event, News) and event.customer in self._ledger.books:
            return True
        home, key = home_of(event, self._partitions)
        if home == self.commit.partition or (event.topic is Topic.MARKET and topic is Topic.FORWARDED):
            return True
        self._forward(home, key, record)
        return False

    def _forward(self, partition: int, key: bytes | None, record: Record) -> None:
        self.commit.outgoing.append(
            Outgoing(Topic.FORWARDED, partition, key, record.raw, encode(record.source))
        )
