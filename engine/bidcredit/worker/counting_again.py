"""Counts the input topics from their start, as a rebuild does for every shard and an undo for one."""

from collections.abc import Iterable
from typing import Self, TypeAlias

from bidcredit.counting.batch import LedgerInconsistent
from bidcredit.counting.counter import UNDATED, BatchCounter
from bidcredit.counting.outbox import OutboxRecord, rejection_record
from bidcredit.counting.records import MARKET_PARTITION, refusal_for_bug
from bidcredit.counting.rejection_notices import notice_of
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.rejections import NO_CUSTOMER, RejectionNoted
from bidcredit.events.topics import Topic
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.stream.history import read_rejections
from bidcredit.stream.publish import Publisher
from bidcredit.stream.records import home_of, partition_of

Judged: TypeAlias = ReceivedEvent | RejectedEvent


class CountingAgain:
    """The changes of the past are not published again, since people act on what is published."""

    def __init__(self, publisher: Publisher, partitions: int) -> None:
        self._publisher, self._partitions = publisher, partitions
        self._reported: set[object] = set()
        self._untracked: set[object] = set()

    @classmethod
    async def start(cls, publisher: Publisher, partitions: int) -> Self:
        self = cls(publisher, partitions)
        async for _, each in read_rejections(publisher.settings):
            self._reported.add(each.source)
            if each.id is None:
                self._untracked.add(each.source)
        return self

    def is_for(self, partition: int, judged: Judged) -> bool:
        if isinstance(judged, RejectedEvent):
            return partition_of(self._notice_of(judged).customer, self._partitions) == partition
        return judged.event.topic is Topic.MARKET or home_of(judged.event, self._partitions)[0] == partition

    async def count(self, counter: BatchCounter, ledger: Ledger, own: Iterable[Judged]) -> list[OutboxRecord]:
        """Returns the rejections that no worker had reached, for publishing."""
        new = []
        for each in own:
            if isinstance(each, RejectedEvent):
                result = EventResult.rejecting(each)
            else:
                result = await self._apply(ledger, each)
                counter.follow_up(each.event, result, each.source, each.raw)
            counter.commit.add(result)
            for rejected in result.rejected:
                # Every shard rejects a market event that contradicts another, and one keeps it open.
                if self.is_for(counter.commit.partition, rejected):
                    counter.keep_open(self._notice_of(rejected))
                    if rejected.source not in self._reported:
                        new.append(rejection_record(rejected, MARKET_PARTITION))
        return new

    def _notice_of(self, rejected: RejectedEvent) -> RejectionNoted:
        """What an earlier release rejected stays a warning."""
        notice = notice_of(rejected, UNDATED)
        if rejected.source in self._untracked:
            return notice.model_copy(update={"customer": NO_CUSTOMER, "fact": None})
        return notice

    async def _apply(self, ledger: Ledger, arrival: ReceivedEvent) -> EventResult:
        try:
            return ledger.apply(*arrival)
        except Exception as error:
            # Once its rejection is on the topic, the next attempt passes the event over.
            rejected = RejectedEvent.of(refusal_for_bug(error, arrival.source), arrival.source, arrival.raw)
            await self._publisher.publish([rejection_record(rejected, MARKET_PARTITION)])
            raise LedgerInconsistent from error
