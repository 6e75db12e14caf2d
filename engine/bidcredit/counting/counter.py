"""Reads batches, applies them, and lists what to store and publish. It knows nothing of its host's servers.

counter = BatchCounter(ledger, offsets)
for recall in counter.count(batch):
    recall.found = ...  # The closed positions of recall.hours, from the host's store.
    recall.prices = ...  # What it has stored for recall.price_hours.
commit = counter.finish()
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Final

from bidcredit.counting.batch import Batch, LedgerInconsistent
from bidcredit.counting.commit import Commit
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.counting.outbox import OutboxRecord, TopicProgress, encode_notice, rejection_record
from bidcredit.counting.records import MARKET_PARTITION, Record, fingerprint, judge_record, refusal_for_bug
from bidcredit.counting.rejection_notices import notice_of
from bidcredit.counting.undone import Undone
from bidcredit.events.base import CustomerEvent
from bidcredit.events.credit_changes import encode_credit_change
from bidcredit.events.messages import RejectedEvent, Source, encode, encode_plainly
from bidcredit.events.rejections import RejectionNoted
from bidcredit.events.topics import Topic
from bidcredit.events.undo import FeedUndone
from bidcredit.events.verdicts import VerdictRecorded
from bidcredit.gate.request import MARKS, GateRequest, unpacked
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.facts.stored import HourPrices
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.ledger.recalling import Wanted
from bidcredit.tariff.calendar import Instant

_BIDS: Final = Topic.BIDS
_CHANGES: Final = Topic.CHANGES
# Counting reads no clock, and nothing reads the time of a notice.
UNDATED: Final = datetime(2000, 1, 1, tzinfo=UTC)
# Few enough that what was read is still in the processor's cache when it is applied.
_RECORDS_PER_STEP: Final = 500


class Partitioning:
    """How customers are shared between ledgers, and which of those is this one."""

    def __init__(self, here: int, count: int, of_customer: Callable[[str, int], int]) -> None:
        self.here = here
        self.count = count
        self.of_customer = of_customer


ONE_LEDGER: Final = Partitioning(MARKET_PARTITION, 1, lambda customer, count: MARKET_PARTITION)


class Recall:
    """A request for closed positions and prices, which have left memory. Either list may be empty."""

    def __init__(self, hours: list[tuple[str, Instant]], price_hours: list[Instant]) -> None:
        self.hours = hours
        """Each with its customer."""
        self.found: list[list[Position]] | None = None
        """A list for each of `hours`."""
        self.price_hours = price_hours
        self.prices: list[HourPrices] | None = None
        """Of those among `price_hours` that have any, in any order."""


class BatchCounter:
    """One commit's worth of work. After an exception the ledger may be ahead of its store: drop it."""

    def __init__(
        self,
        ledger: Ledger,
        offsets: Mapping[Topic, int],
        generation: int = 1,
        partitioning: Partitioning = ONE_LEDGER,
        open_rejections: OpenRejections | None = None,
    ) -> None:
        """`offsets`, the next record to count in each topic, and `open_rejections` are as last committed."""
        self.commit = Commit(partitioning.here)
        self.records: Counter[Topic] = Counter()
        self.rejections: Counter[str] = Counter()
        """By code."""
        self.gaps: set[Topic] = set()
        """The topics in which a batch was passed over, because records before it are missing."""
        self.undos: list[tuple[Batch, int, FeedUndone]] = []
        """The new ones, each with its offset. The host must then count afresh, within this commit."""
        self.requests: list[tuple[int, GateRequest]] = []
        """To the gate, each with its offset. They count for nothing until the host has them decided."""
        self._undone = Undone.in_ledger(ledger)
        self._ledger = ledger
        self._offsets = dict(offsets)
        self._generation = generation
        self._partitioning = partitioning
        self._open = open_rejections or OpenRejections()
        self._recalled: set[tuple[str, Instant]] = set()
        self._recalled_prices: set[Instant] = set()

    def count(self, batch: Batch) -> Iterator[Recall]:
        """Records that have been counted already are left out."""
        for recall in self.count_in_turns(batch, None):
            assert recall
            yield recall

    def count_in_turns(self, batch: Batch, is_over: Callable[[], bool] | None) -> Iterator[Recall | None]:
        """It gives None, between two events, whenever the host says that its turn `is_over`."""
        start = self._offsets.get(batch.topic, 0)
        if batch.start > start:
            self.gaps.add(batch.topic)
        elif batch.end > start:
            records = self._admit(batch, start)
            for first in range(0, len(records), _RECORDS_PER_STEP):
                taken, events = self._read(batch, records[first : first + _RECORDS_PER_STEP])
                yield from self.prepare_for(events)
                done = 0
                while True:
                    if is_over and is_over():
                        yield None
                    done = self._apply(batch, taken, events, done, is_over)
                    if done == len(taken):
                        break

    def prepare_for(self, events: Iterable[LedgerEvent], whole_hours: bool = False) -> Iterator[Recall]:
        """Gives the ledger back, once only, the positions and prices on which the events could bear."""
        wanted = Wanted(self._ledger.books, self._ledger.market, events, whole_hours)
        recall = Recall(list(wanted.closed - self._recalled), list(wanted.prices - self._recalled_prices))
        if not (recall.hours or recall.price_hours):
            return
        self._recalled.update(recall.hours)
        self._recalled_prices.update(recall.price_hours)
        yield recall
        if recall.found is None:
            raise RuntimeError("The host did not answer a recall, so closed positions would count twice.")
        if recall.price_hours and recall.prices is None:
            raise RuntimeError("The host did not answer a recall of prices, so estimates would be lost.")
        self._ledger.market.prices.restore(recall.prices or ())
        for (customer, _), positions in zip(recall.hours, recall.found, strict=True):
            if positions:
                self.commit.readmit(self._ledger.books[customer], positions)

    def note(self, result: EventResult) -> None:
        """Lists what the result leaves to store and to publish."""
        here, outgoing = self.commit.partition, self.commit.outgoing
        self.commit.add(result)
        for change in result.changes:
            outgoing.append(
                OutboxRecord(_CHANGES, here, change.customer.encode(), change.encoded(self._generation))
            )
        for crossing in result.crossings:
            alert = encode(crossing.message(self._generation))
            outgoing.append(OutboxRecord(Topic.ALERTS, here, crossing.customer.encode(), alert))
        for news in result.credit_news:
            told = encode_credit_change(news.message(self._generation))
            outgoing.append(OutboxRecord(Topic.CREDIT, here, news.customer.encode(), told))
        for rejected in result.rejected:
            outgoing.append(rejection_record(rejected, here))
            self.rejections[rejected.code] += 1
            self.keep_open(notice_of(rejected, UNDATED))

    def keep_open(self, notice: RejectionNoted) -> None:
        """A rejection is kept with its customer's book, which may be another ledger's."""
        home = self._partitioning.of_customer(notice.customer, self._partitioning.count)
        if home == self.commit.partition:
            self.commit.open_rejections.update(self._open.open(notice))
        else:
            record = OutboxRecord(Topic.FORWARDED, home, notice.customer.encode(), encode_notice(notice))
            self.commit.outgoing.append(record)
            self.commit.forwards = True

    def follow_up(self, event: LedgerEvent, result: EventResult, source: Source, raw: bytes) -> None:
        """Keeps what an applied event means beside the books: a verdict, or rejections opened or closed."""
        if isinstance(event, PositionUpdate):
            if event.customer not in self._open.by_customer:
                return
        elif not isinstance(event, CustomerEvent):
            return
        elif isinstance(event, VerdictRecorded):
            verdict = event.decoded()
            self.commit.verdicts.setdefault((verdict.customer, verdict.batch_id), encode_plainly(verdict))
        if not any(each.source == source for each in result.rejected):
            self.commit.open_rejections.update(
                self._open.observe(event.customer, event, raw, bool(result.entries))
            )

    def finish(self) -> Commit:
        self.commit.evict_closed()
        self._ledger.market.prices.forget()
        return self.commit

    def _admit(self, batch: Batch, start: int) -> list[Record]:
        records = [record for record in batch.records if record.offset >= start]
        last = fingerprint(records[-1].offset, records[-1].raw) if records else None
        self.commit.progress[batch.topic] = TopicProgress(batch.end, last)
        self._offsets[batch.topic] = batch.end
        self.records[batch.topic] += len(records)
        if self._undone:
            return [record for record in records if not self._undone.covers(record.source, record.raw)]
        return records

    def _read(self, batch: Batch, records: list[Record]) -> tuple[list[Record], list[LedgerEvent]]:
        """Returns those that are to be applied, and their events."""
        topic, rules, bugs = batch.topic, self._ledger.market.rules, batch.bugs
        taken, events = [], []
        for record in records:
            if topic is _BIDS and record.raw.startswith(MARKS) and (request := unpacked(record.raw)):
                self.requests.append((record.offset, request))
                continue
            event = judge_record(record, topic, bugs.get(record.offset) if bugs else None, read_event, rules)
            if not isinstance(event, PositionUpdate) and isinstance(event, RejectedEvent):
                self.note(EventResult.rejecting(event))
            elif self._stays_here(event, record, topic):
                taken.append(record)
                events.append(event)
        return taken, events

    def _apply(
        self,
        batch: Batch,
        records: list[Record],
        events: list[LedgerEvent],
        first: int,
        is_over: Callable[[], bool] | None,
    ) -> int:
        """Returns how far it has got."""
        for index in range(first, len(records)):
            record = records[index]
            try:
                result = self._ledger.apply(events[index], record.source, record.raw)
                self.follow_up(events[index], result, record.source, record.raw)
                self.note(result)
            except Exception as error:
                batch.bugs[record.offset] = refusal_for_bug(error, record.source)
                raise LedgerInconsistent from error
            if result.customer is None and result.entries:
                self._share(batch, record, events[index])
            if is_over and is_over():
                return index + 1
        return len(records)

    def _share(self, batch: Batch, record: Record, event: LedgerEvent) -> None:
        """For a market event that was new."""
        if isinstance(event, FeedUndone):
            self.undos.append((batch, record.offset, event))
        if self.commit.partition == MARKET_PARTITION:
            for other in range(self._partitioning.count):
                if other != MARKET_PARTITION:
                    self._forward(other, None, record)

    def _stays_here(self, event: LedgerEvent, record: Record, topic: Topic) -> bool:
        """If not, it is forwarded."""
        if isinstance(event, PositionUpdate) and event.customer in self._ledger.books:
            return True
        if isinstance(event, (PositionUpdate, CustomerEvent)):
            home = self._partitioning.of_customer(event.customer, self._partitioning.count)
            key = event.customer.encode()
        elif topic is Topic.FORWARDED:
            return True
        else:
            home, key = MARKET_PARTITION, None
        if home != self.commit.partition:
            self._forward(home, key, record)
        return home == self.commit.partition

    def _forward(self, partition: int, key: bytes | None, record: Record) -> None:
        self.commit.forwards = True
        self.commit.outgoing.append(
            OutboxRecord(Topic.FORWARDED, partition, key, record.raw, encode(record.source))
        )
