"""Replays the input topics. It joins no group, writes to no topic and never opens Redis."""

from collections.abc import Callable

from bidcredit.counting.replay import Replay
from bidcredit.events.messages import RejectedEvent
from bidcredit.settings import Settings
from bidcredit.stream.history import read_inputs


async def replay_topics(settings: Settings, replay: Replay, on_bytes: Callable[[int], None]) -> None:
    async for record, judged in read_inputs(settings, replay.rules):
        on_bytes(len(record.value or b""))
        if isinstance(judged, RejectedEvent):
            replay.reject(judged)
        else:
            replay.apply(*judged)
