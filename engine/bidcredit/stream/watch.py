"""Follows what the workers publish."""

from collections.abc import AsyncGenerator, Callable, Collection
from contextlib import aclosing
from typing import TypeVar

from bidcredit.events.messages import RejectedEvent, RequirementChange, decode_change, decode_rejection
from bidcredit.events.topics import Topic
from bidcredit.settings import Settings
from bidcredit.stream.reading import follow

_Message = TypeVar("_Message", RequirementChange, RejectedEvent)


async def watch_changes(
    settings: Settings, customers: Collection[str], from_start: bool, note: Callable[[str], None]
) -> AsyncGenerator[RequirementChange]:
    """Each change once. With no `customers`, everyone's."""
    seen: dict[str, tuple[int, int]] = {}
    async with aclosing(_messages(settings, Topic.CHANGES, decode_change, from_start, note)) as changes:
        async for change in changes:
            place = change.generation, change.sequence
            last = seen.get(change.customer, (change.generation, change.sequence - 1))
            if place > last and (not customers or change.customer in customers):
                expected = last[1] + 1 if change.generation == last[0] else 1
                if change.generation > last[0]:
                    note(f"{change.customer}: the store was rebuilt, and sequences begin again.")
                if change.sequence > expected:
                    note(f"{change.customer}: changes {expected} to {change.sequence - 1} are missing.")
                seen[change.customer] = place
                yield change


def watch_rejections(
    settings: Settings, from_start: bool, note: Callable[[str], None]
) -> AsyncGenerator[RejectedEvent]:
    return _messages(settings, Topic.REJECTED, decode_rejection, from_start, note)


async def _messages(
    settings: Settings,
    topic: Topic,
    decode: Callable[[bytes], _Message],
    from_start: bool,
    note: Callable[[str], None],
) -> AsyncGenerator[_Message]:
    async with aclosing(follow(settings, topic, from_start=from_start)) as arrivals:
        await anext(arrivals)
        note(f"Watching {settings.topic(topic)}.")
        async for records in arrivals:
            for record in records:
                try:
                    yield decode(record.value or b"")
                except (ValueError, RecursionError):
                    note(
                        f"Partition {record.partition} offset {record.offset} is not from a worker. Skipped."
                    )
