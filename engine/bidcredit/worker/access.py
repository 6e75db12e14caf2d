"""Before a worker starts: may it do all that it will have to?"""

from collections.abc import Collection
from typing import Any

from bidcredit.events.topics import INPUTS, Topic
from bidcredit.settings import Settings
from bidcredit.stream.denials import require_group, require_read, require_write


async def require_access(client: Any, settings: Settings, missing: Collection[Topic], *, ticks: bool) -> None:
    """Else it would wait to join its group for ever, or stop days later at its first alert."""
    topics = [topic for topic in Topic if topic not in missing]
    written = [topic for topic in topics if topic not in INPUTS or (ticks and topic is Topic.MARKET)]
    await require_read(client, map(settings.topic, topics))
    await require_write(client, map(settings.topic, written))
    await require_group(client, f"{settings.prefix}workers")
