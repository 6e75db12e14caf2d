"""Notices another producer's open transaction, past which a worker can read nothing."""

import asyncio
import logging
import time
from functools import partial

from bidcredit.events.topics import Topic
from bidcredit.store.connection import retry_until_available
from bidcredit.store.shard_marks import mark_held
from bidcredit.store.store import Store
from bidcredit.stream.backlog import GRACE_SECONDS
from bidcredit.worker.fetching import Fetcher

_log = logging.getLogger(__name__)
_LOOK_SECONDS = 0.5


class OpenTransactions:
    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._since: dict[tuple[Topic, int, int], float] = {}
        """By the topic, partition and offset at which one is open."""

    def held(self) -> list[tuple[Topic, int]]:
        """The partitions in which one has been open for longer than an event may wait."""
        now, cursors = time.monotonic(), self._fetcher.cursors().items()
        places = [(*key, each.end) for key, each in cursors if each.high_watermark > each.end]
        self._since = {place: self._since.get(place, now) for place in places}
        return sorted(place[:2] for place, since in self._since.items() if now - since >= GRACE_SECONDS)

    async def keep_marking(self, store: Store) -> None:
        """A mark that the last owner left stays for as long as any transaction is open."""
        marked: dict[int, bool] = {}
        renew_at = 0.0
        while True:
            held = {partition for _, partition in self.held()}
            clear = {partition for _, partition in self._fetcher.cursors()} - {at[1] for at in self._since}
            if time.monotonic() > renew_at:
                # Redis may have gone back to a time when the marks were otherwise.
                marked, renew_at = {}, time.monotonic() + GRACE_SECONDS
            for partition in held | clear:
                if marked.get(partition) != (is_held := partition in held):
                    if is_held:
                        _log.warning("An open transaction holds up counting", extra={"partition": partition})
                    await retry_until_available(partial(mark_held, store, partition, is_held))
            marked = {partition: partition in held for partition in held | clear}
            await asyncio.sleep(_LOOK_SECONDS)
