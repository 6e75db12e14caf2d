"""A commit's work that needs no server: reading records, applying them, and writing what they cause."""

from collections import Counter
from typing import Any, Final

from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.ledger import Ledger, Outcome
from bidcredit.ledger.news import Input, News
from bidcredit.ledger.reading import read_input
from bidcredit.store.commit import Commit
from bidcredit.store.layout import Outgoing, Progress
from bidcredit.stream.batch import Batch, LedgerSpoilt
from bidcredit.stream.records import (
    MARKET_PARTITION,
    fingerprint,
    home_of,
    judge_record,
    refusal_for_bug,
    rejection_record,
    source_of,
)

_CHANGES: Final = Topic.CHANGES


class _Taken:
    __slots__ = ("batch", "event", "offset", "raw", "source")

    def __init__(self, event: Input, source: Source, raw: bytes, batch: Batch, offset: int) -> None:
        self.event = event
        self.source = source
        self.raw = raw
        self.batch = batch
        self.offset = offset


class Intake:
    def __init__(self, ledger: Ledger, commit: Commit, partitions: int, generation: int) -> None:
        self.commit = commit
        self.records: Counter[Topic] = Counter()
        self.rejections: Counter[str] = Counter()
        """By code."""
        self._ledger = ledger
        self._partitions = partitions
        self._generation = generation
        self._taken: list[_Taken] = []

    def admit(self, batch: Batch, start: int) -> list[Any]:
        """Moves the commit's offset past the batch, and returns the records from `start` on, to be read."""
        records = [record for record in batch.records if record.offset >= start]
        self.commit.progress[batch.topic] = Progress(batch.end, fingerprint(records[-1]) if records else None)
        self.records[batch.topic] += len(records)
        return records

    def read(self, batch: Batch, records: list[Any]) -> list[Input]:
        """Returns the events that `apply` will count."""
        topic, rules, bugs = batch.topic, self._ledger.market.rules, batch.bugs
        for record in records:
            source, raw, offset = source_of(record, topic), record.value or b"", record.offset
            event = judge_record(record, topic, source, bugs.get(offset), read_input, rules)
            if not isinstance(event, News) and isinstance(event, RejectedEvent):
                self.note(Outcome.rejecting(event))
            elif self._stays_here(event, source, raw, topic):
                self._taken.append(_Taken(event, source, raw, batch, offset))
        return [each.event for each in self._taken]

    def apply(self) -> None:
        for each in self._taken:
            try:
                outcome = self._ledger.apply(each.event, each.source, each.raw)
                self.note(outcome)
            except Exception as error:
                each.batch.bugs[each.offset] = refusal_for_bug(error, each.source)
                raise LedgerSpoilt from error
            if outcome.customer is None and outcome.entries and self.commit.partition == MARKET_PARTITION:
                for other in range(self._partitions):
                    if other != MARKET_PARTITION:
                        self._forward(other, None, each.source, each.raw)
        self._taken.clear()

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

    def _stays_here(self, event: Input, source: Source, raw: bytes, topic: Topic) -> bool:
        """If not, it is forwarded."""
        if isinstance(event, News) and event.customer in self._ledger.books:
            return True
        home, key = home_of(event, self._partitions)
        if home == self.commit.partition or (event.topic is Topic.MARKET and topic is Topic.FORWARDED):
            return True
        self._forward(home, key, source, raw)
        return False

    def _forward(self, partition: int, key: bytes | None, source: Source, raw: bytes) -> None:
        self.commit.outgoing.append(Outgoing(Topic.FORWARDED, partition, key, raw, encode(source)))
