"""Reads the numbered messages that workers publish for each customer: each one once, and in order.

A message's first copy always follows that of the one before it. A repeat can come at any later time, since a
frozen worker sends its outbox when it wakes. So a search goes one window past what it was looking for.
"""

import logging
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, Protocol, TypeVar

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from bidcredit.counting.reader_progress import ReaderProgress, SequenceId
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RequirementChange, decode_change
from bidcredit.events.topics import Topic
from bidcredit.settings import Settings
from bidcredit.stream.denials import Denied
from bidcredit.stream.kafka import open_consumer
from bidcredit.stream.reading import end_offsets, fetch
from bidcredit.stream.records import partition_of
from bidcredit.stream.topics import Cluster, check_topics

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_FIRST_WINDOW = 1000
_LARGEST_WINDOW = 64_000
_POLL_MS = 1000


class Numbered(Protocol):
    @property
    def customer(self) -> str: ...
    @property
    def generation(self) -> int: ...
    @property
    def sequence(self) -> int: ...


Message = TypeVar("Message", bound=Numbered)


class GapError(BidcreditError):
    """The customer's messages from `first` to `last`, in `generation`, are not on the topic."""

    def __init__(self, customer: str, generation: int, first: int, last: int) -> None:
        super().__init__(customer, generation, first, last)
        self.customer = customer
        self.generation = generation
        self.first = first
        self.last = last

    def __str__(self) -> str:
        return (
            f"{self.customer}: messages {self.first} to {self.last} of generation {self.generation} are "
            "missing. Check the topic's retention, and give on_gap to go on without them."
        )


@dataclass(frozen=True)
class Selection(Generic[Message]):
    """A topic's messages for some customers or, if none is named, for all."""

    topic: Topic
    decode: Callable[[bytes], Message]
    customers: frozenset[str]
    note: Callable[[str], None] = _log.warning

    def partitions(self, settings: Settings, count: int) -> list[TopicPartition]:
        numbers = {partition_of(customer, count) for customer in self.customers} or range(count)
        return [TopicPartition(settings.topic(self.topic), number) for number in sorted(numbers)]

    def read(self, record: Any) -> Message | None:
        if self.customers and record.key and record.key.decode(errors="replace") not in self.customers:
            return None
        message = decode_or_skip(record, self.decode, self.note)
        return message if message and (not self.customers or message.customer in self.customers) else None


class Reader(Generic[Message]):
    """Its progress moves only when a message is handed over, so `next` can be cancelled or fail."""

    def __init__(
        self, settings: Settings, consumer: Any, selection: Selection[Message], progress: ReaderProgress
    ) -> None:
        self._settings = settings
        self._consumer = consumer
        self._selection = selection
        self._progress = progress
        self._fetched: deque[Any] = deque()
        self._partition_count = 0

    async def position(self, cluster: Cluster, from_now: bool) -> None:
        partitions = self._selection.partitions(self._settings, cluster.partitions)
        ends = await end_offsets(self._consumer, partitions)
        self._require_same_log(cluster, ends)
        offsets = {}
        for partition, first in (await self._consumer.beginning_offsets(partitions)).items():
            held = range(first, ends[partition])
            if partition.partition in self._progress.offsets:
                offsets[partition.partition] = max(first, self._progress.offsets[partition.partition])
            elif from_now:
                offsets[partition.partition] = await self._pass_over(partition, held)
            else:
                offsets[partition.partition] = await self._search(partition, held, cluster.partitions)
        for partition in partitions:
            self._consumer.seek(partition, offsets[partition.partition])
        self._progress.offsets |= offsets
        self._progress.cluster = cluster.id
        self._partition_count = cluster.partitions

    async def next(self, on_gap: Callable[[GapError], object]) -> Message:
        """Waits for as long as it takes: the consumer reconnects by itself to a broker that was away."""
        while True:
            while not self._fetched:
                await self._fetch()
            record = self._fetched[0]
            message = self._selection.read(record)
            is_new = message is not None and self._admit(message, on_gap)
            self._progress.offsets[record.partition] = self._fetched.popleft().offset + 1
            if message is not None and is_new:
                return message

    def _admit(self, message: Message, on_gap: Callable[[GapError], object]) -> bool:
        if last := self._progress.places.get(message.customer):
            if sequence_id_of(message) <= last:
                return False
            if message.sequence > (expected := _next_sequence(last, message.generation)):
                on_gap(GapError(message.customer, message.generation, expected, message.sequence - 1))
        self._progress.places[message.customer] = sequence_id_of(message)
        return True

    async def _fetch(self) -> None:
        topic = self._settings.topic(self._selection.topic)
        try:
            # Customers move to other partitions when some are added.
            if len(self._consumer.partitions_for_topic(topic) or ()) > self._partition_count:
                await self.position(await check_topics(self._settings), from_now=False)
            for records in (await self._consumer.getmany(timeout_ms=_POLL_MS)).values():
                self._fetched += records
        except TopicAuthorizationFailedError:
            raise Denied("Read", "topic", topic) from None
        except KafkaError as error:
            raise BidcreditError(f"Reading {topic} failed: {error!r}. Check the broker.") from None

    def _require_same_log(self, cluster: Cluster, ends: dict[TopicPartition, int]) -> None:
        """In another log the same numbers are other messages, which would be dropped as repeats."""
        if self._progress.cluster not in (None, cluster.id) or any(
            self._progress.offsets.get(partition.partition, 0) > end for partition, end in ends.items()
        ):
            raise BidcreditError(
                f"cursor: it is from another cluster, or {self._settings.topic(self._selection.topic)} has "
                "lost records since. Check the settings, or start again without the cursor."
            )

    async def _pass_over(self, partition: TopicPartition, held: range) -> int:
        """Notes the latest messages, so that their repeats are not taken for new ones."""
        places = self._progress.places
        for _, message in await _read(self._consumer, partition, held[-_FIRST_WINDOW:], self._selection):
            places[message.customer] = max(sequence_id_of(message), places.get(message.customer, (0, 0)))
        return held.stop

    async def _search(self, partition: TopicPartition, held: range, count: int) -> int:
        """The offset of the first message that the reader has not passed."""
        places = self._progress.places
        unfound = {
            each for each in self._selection.customers if partition_of(each, count) == partition.partition
        }
        if not unfound or not unfound <= places.keys():
            return held.start
        start = held.stop
        for window in _windows(held):
            messages = await _read(self._consumer, partition, window, self._selection)
            ahead = [
                offset
                for offset, each in messages
                if sequence_id_of(each) > places.get(each.customer, (0, 0))
            ]
            if not (ahead or unfound):
                break
            start = min(ahead, default=start)
            unfound -= {
                each.customer for _, each in messages if sequence_id_of(each) == places.get(each.customer)
            }
        return start


@asynccontextmanager
async def open_reader(
    settings: Settings, selection: Selection[Message], progress: ReaderProgress, *, from_now: bool
) -> AsyncIterator[Reader[Message]]:
    """What `progress` does not cover is read from now, or else from the beginning."""
    cluster = await check_topics(settings, needing=[selection.topic])
    async with open_consumer(settings) as consumer:
        reader = Reader(settings, consumer, selection, progress)
        await reader.position(cluster, from_now)
        yield reader


def follow_changes(
    settings: Settings, customer: str, after: SequenceId | None
) -> AsyncGenerator[RequirementChange | None]:
    return follow_customer(settings, _changes_of(customer), after)


async def follow_customer(
    settings: Settings, selection: Selection[Message], after: SequenceId | None
) -> AsyncGenerator[Message | None]:
    """None once it is positioned, and then each message after `after`, or from now. A gap is only logged."""
    progress = ReaderProgress(dict.fromkeys(selection.customers, after) if after else {})
    async with open_reader(settings, selection, progress, from_now=after is None) as reader:
        yield None
        while True:
            yield await reader.next(_log_gap)


async def recent_changes(
    settings: Settings, customer: str, *, before: SequenceId | None, limit: int
) -> list[RequirementChange]:
    """The last `limit` changes that come before `before`, newest first."""
    selection = _changes_of(customer)
    [partition] = selection.partitions(settings, (await check_topics(settings)).partitions)
    newest: dict[SequenceId, RequirementChange] = {}
    async with open_consumer(settings) as consumer:
        end = (await end_offsets(consumer, [partition]))[partition]
        first = (await consumer.beginning_offsets([partition]))[partition]
        for window in _windows(range(first, end)):
            messages = await _read(consumer, partition, window, selection)
            found = newest | {sequence_id_of(each): each for _, each in messages}
            places = sorted((each for each in found if before is None or each < before), reverse=True)[:limit]
            if places == list(newest) and _is_whole_page(places, limit):
                break
            newest = {place: found[place] for place in places}
    return list(newest.values())


def decode_or_skip(record: Any, decode: Callable[[bytes], _T], note: Callable[[str], None]) -> _T | None:
    try:
        return decode(record.value or b"")
    except (ValueError, RecursionError):
        note(f"Partition {record.partition} offset {record.offset} is not from a worker. Skipped.")
        return None


def sequence_id_of(message: Numbered) -> SequenceId:
    return message.generation, message.sequence


def _changes_of(customer: str) -> Selection[RequirementChange]:
    return Selection(Topic.CHANGES, decode_change, frozenset([customer]))


def _log_gap(gap: GapError) -> None:
    _log.warning(
        "Changes are missing", extra={"customer": gap.customer, "first": gap.first, "last": gap.last}
    )


def _next_sequence(last: SequenceId, generation: int) -> int:
    return last[1] + 1 if generation == last[0] else 1


def _is_whole_page(places: list[SequenceId], limit: int) -> bool:
    unbroken = all(later[1] == _next_sequence(earlier, later[0]) for later, earlier in pairwise(places))
    return unbroken and (len(places) == limit or (1, 1) in places)


def _windows(offsets: range) -> Iterable[range]:
    """From the end backwards, each twice as long as the last."""
    size = _FIRST_WINDOW
    while offsets:
        yield offsets[-size:]
        offsets, size = offsets[:-size], min(2 * size, _LARGEST_WINDOW)


async def _read(
    consumer: Any, partition: TopicPartition, window: range, selection: Selection[Message]
) -> list[tuple[int, Message]]:
    """The selected messages, with their offsets."""
    consumer.seek(partition, window.start)
    messages: list[tuple[int, Message]] = []
    while records := await fetch(consumer, partition, window.stop):
        messages += [(each.offset, message) for each in records if (message := selection.read(each))]
    return messages
