"""The topics as a history: what was sent, what was rejected, and what was published last."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, suppress
from typing import Any

from bidcredit.events.base import ReceivedEvent
from bidcredit.events.lifecycle import HistoryCompacted
from bidcredit.events.messages import RejectedEvent, decode_change, decode_rejection
from bidcredit.events.refusal import Code, Refusal
from bidcredit.events.topics import INPUTS, Topic
from bidcredit.settings import Settings
from bidcredit.stream.reading import read_all, read_last
from bidcredit.stream.records import read_record
from bidcredit.tariff.rules import Rules

# These depend on the order in which the workers met the events, which the topics alone do not show.
_DECIDED_LIVE = (Code.CONFLICT, Code.POSITION_CHANGED, Code.COMPACTED, Code.INTERNAL_ERROR)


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
    settings: Settings, rules: Rules
) -> AsyncIterator[tuple[Any, ReceivedEvent | RejectedEvent]]:
    """Every input record, judged as the workers judged it.

    Compactions come last. The events that they shut out are among those rejected live, and in any other place
    they could shut out more.
    """
    verdicts = {
        (each.source.topic, each.source.partition, each.source.offset): Refusal(
            Code(each.code), each.message, each.field
        )
        async for _, each in read_rejections(settings)
        if each.code in _DECIDED_LIVE
    }
    topics = {settings.topic(topic): topic for topic in INPUTS}
    compactions = []
    async for record in read_all(settings, INPUTS):
        verdict = verdicts.get((record.topic, record.partition, record.offset))
        judged = read_record(record, topics[record.topic], rules, verdict)
        if isinstance(judged, ReceivedEvent) and isinstance(judged.event, HistoryCompacted):
            compactions.append((record, judged))
        else:
            yield record, judged
    for compaction in compactions:
        yield compaction


async def last_generation(settings: Settings) -> int:
    """The highest that subscribers can have seen."""
    generations = [0]
    for record in await read_last(settings, Topic.CHANGES):
        with suppress(ValueError, RecursionError):
            generations.append(decode_change(record.value or b"").generation)
    return max(generations)
