"""Follows what the workers publish, and tells a person of anything amiss."""

from collections.abc import AsyncGenerator, Callable, Collection
from contextlib import aclosing

from bidcredit.counting.reader_progress import ReaderProgress
from bidcredit.events.credit_changes import CreditChange, decode_credit_change
from bidcredit.events.messages import (
    CreditAlert,
    RejectedEvent,
    RequirementChange,
    decode_alert,
    decode_change,
    decode_rejection,
)
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import Verdict, decode_verdict
from bidcredit.settings import Settings
from bidcredit.stream.changes import GapError, Message, Selection, decode_or_skip, open_reader
from bidcredit.stream.reading import follow


def watch_changes(
    settings: Settings, customers: Collection[str], from_start: bool, note: Callable[[str], None]
) -> AsyncGenerator[RequirementChange]:
    """Each change once. With no `customers`, everyone's."""
    selection = Selection(Topic.CHANGES, decode_change, frozenset(customers), note)
    return _watch(settings, selection, from_start, "changes")


def watch_alerts(
    settings: Settings, customers: Collection[str], from_start: bool, note: Callable[[str], None]
) -> AsyncGenerator[CreditAlert]:
    selection = Selection(Topic.ALERTS, decode_alert, frozenset(customers), note)
    return _watch(settings, selection, from_start, "alerts")


def watch_credit(
    settings: Settings, customers: Collection[str], from_start: bool, note: Callable[[str], None]
) -> AsyncGenerator[CreditChange]:
    selection = Selection(Topic.CREDIT, decode_credit_change, frozenset(customers), note)
    return _watch(settings, selection, from_start, "credit changes")


async def watch_rejections(
    settings: Settings, from_start: bool, note: Callable[[str], None]
) -> AsyncGenerator[RejectedEvent]:
    async with aclosing(follow(settings, Topic.REJECTED, from_start=from_start)) as arrivals:
        await anext(arrivals)
        note(f"Watching {settings.topic(Topic.REJECTED)}.")
        async for records in arrivals:
            for record in records:
                if rejected := decode_or_skip(record, decode_rejection, note):
                    yield rejected


async def watch_verdicts(
    settings: Settings, customers: Collection[str], from_start: bool, note: Callable[[str], None]
) -> AsyncGenerator[Verdict]:
    """Each once, though it is published again for every retry."""
    seen = set()
    async with aclosing(follow(settings, Topic.VERDICTS, from_start=from_start)) as arrivals:
        await anext(arrivals)
        note(f"Watching {settings.topic(Topic.VERDICTS)}.")
        async for records in arrivals:
            for verdict in filter(None, (decode_or_skip(each, decode_verdict, note) for each in records)):
                batch = verdict.customer, verdict.batch_id
                if batch not in seen and (not customers or verdict.customer in customers):
                    seen.add(batch)
                    yield verdict


WATCHERS: dict[Topic, Callable[..., AsyncGenerator[object]]] = {
    Topic.CHANGES: watch_changes,
    Topic.ALERTS: watch_alerts,
    Topic.CREDIT: watch_credit,
    Topic.VERDICTS: watch_verdicts,
}


async def _watch(
    settings: Settings, selection: Selection[Message], from_start: bool, noun: str
) -> AsyncGenerator[Message]:
    def note_gap(gap: GapError) -> None:
        selection.note(f"{gap.customer}: {noun} {gap.first} to {gap.last} are missing.")

    progress = ReaderProgress()
    async with open_reader(settings, selection, progress, from_now=not from_start) as reader:
        selection.note(f"Watching {settings.topic(selection.topic)}.")
        generations = {customer: generation for customer, (generation, _) in progress.places.items()}
        while True:
            message = await reader.next(note_gap)
            if message.generation > generations.get(message.customer, message.generation):
                selection.note(f"{message.customer}: the store was rebuilt, and sequences begin again.")
            generations[message.customer] = message.generation
            yield message
