"""The topics as a history: what was sent, what was rejected, and what was published last."""

from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Sequence
from contextlib import aclosing, suppress
from typing import Any

from bidcredit.counting.records import Record
from bidcredit.counting.undone import Undone, is_an_undo
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.lifecycle import HistoryCompacted
from bidcredit.events.messages import RejectedEvent, decode_change, decode_rejection
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.topics import INPUTS, Offsets, Topic
from bidcredit.events.undo import FeedUndone
from bidcredit.gate.request import unpacked
from bidcredit.settings import Settings
from bidcredit.stream.reading import read_all, read_last
from bidcredit.stream.records import read_record, record_of
from bidcredit.stream.verdicts import PastVerdicts
from bidcredit.stream.waiting import current_ends
from bidcredit.tariff.rules import Rules

# These depend on the order in which the workers met the events, which the topics alone do not show.
_DECIDED_LIVE = Code.COMPACTED, Code.INTERNAL_ERROR
_CONTRADICTIONS = Code.CONFLICT, Code.POSITION_CHANGED


async def read_rejections(settings: Settings) -> AsyncGenerator[tuple[int, RejectedEvent]]:
    """Each once, oldest first, with the time of its rejection in milliseconds."""
    seen = set()
    async with aclosing(read_all(settings, [Topic.REJECTED], whole=False)) as records:
        async for record in records:
            with suppress(ValueError, RecursionError):
                rejected = decode_rejection(record.value or b"")
                # A line that `feed` refused has no offset, and another file of that name may be fed later.
                identity = rejected.source if rejected.source.topic else (record.partition, record.offset)
                if identity not in seen:
                    seen.add(identity)
                    yield record.timestamp, rejected


async def read_inputs(
    settings: Settings, rules: Rules, until: Offsets | None = None, also: Iterable[FeedUndone] = ()
) -> AsyncIterator[tuple[Any, ReceivedEvent | RejectedEvent | None]]:
    """Every input record, judged as the workers judged it. None is one that is undone, or would be by `also`.

    A request to the gate is None too. After it comes whatever its verdict booked.
    Compactions come last. The events that they shut out are among those rejected live, and in any other place
    they could shut out more.
    """
    until = await current_ends(settings) if until is None else until
    undone = Undone([*await read_undos(settings, rules, until), *also])
    # An event may have lost to one that is now undone. Versions of a fact share a partition, unless their
    # producers chose wrong ones, so judging them again gives the same verdicts otherwise.
    decided = _DECIDED_LIVE if undone else (*_DECIDED_LIVE, *_CONTRADICTIONS)
    verdicts = {
        (each.source.topic, each.source.partition, each.source.offset): Refusal(
            Code(each.code), each.message, each.field
        )
        async for _, each in read_rejections(settings)
        if each.code in decided
    }
    compactions, gate = [], await PastVerdicts.read(settings)
    async for fetched, topic, record in read_records(settings, INPUTS, until):
        if topic is Topic.BIDS and (request := unpacked(record.raw)):
            yield fetched, None
            for booked in gate.booked_by(request, record):
                yield fetched, read_record(booked, topic, rules, None)
            continue
        if undone and undone.covers(record.source, record.raw):
            yield fetched, None
            continue
        verdict = verdicts.get((fetched.topic, fetched.partition, fetched.offset))
        judged = read_record(record, topic, rules, verdict)
        if isinstance(judged, ReceivedEvent) and isinstance(judged.event, HistoryCompacted):
            compactions.append((fetched, judged))
        else:
            yield fetched, judged
    for compaction in compactions:
        yield compaction


async def read_undos(settings: Settings, rules: Rules, until: Offsets | None) -> list[FeedUndone]:
    undos = []
    async for _, topic, record in read_records(settings, [Topic.MARKET], until):
        judged = read_record(record, topic, rules, None) if is_an_undo(record.raw) else None
        if isinstance(judged, ReceivedEvent) and isinstance(judged.event, FeedUndone):
            undos.append(judged.event)
    return undos


async def read_records(
    settings: Settings, topics: Sequence[Topic], until: Offsets | None
) -> AsyncIterator[tuple[Any, Topic, Record]]:
    names = {settings.topic(topic): topic for topic in topics}
    async with aclosing(read_all(settings, topics, until=until)) as records:
        async for fetched in records:
            yield fetched, names[fetched.topic], record_of(fetched, names[fetched.topic])


async def last_generation(settings: Settings) -> int:
    """The highest that subscribers can have seen."""
    generations = [0]
    for record in await read_last(settings, Topic.CHANGES):
        with suppress(ValueError, RecursionError):
            generations.append(decode_change(record.value or b"").generation)
    return max(generations)
