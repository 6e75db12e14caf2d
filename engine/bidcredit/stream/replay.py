"""Replays the input topics. It joins no group, writes to no topic and never opens Redis."""

from collections.abc import Callable

from bidcredit.api import Replay
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.refusal import Refusal
from bidcredit.events.topics import INPUTS
from bidcredit.settings import Settings
from bidcredit.stream.reading import read_all
from bidcredit.stream.records import read_event, source_of


async def replay_topics(settings: Settings, replay: Replay, on_bytes: Callable[[int], None]) -> None:
    topics = {settings.topic(topic): topic for topic in INPUTS}
    async for record in read_all(settings, INPUTS):
        topic, raw = topics[record.topic], record.value or b""
        source = source_of(record, topic)
        on_bytes(len(raw))
        try:
            event = read_event(record, topic, replay.rules)
        except Refusal as refusal:
            replay.reject(RejectedEvent.of(refusal, source, raw))
        else:
            replay.apply(event, source, raw)
