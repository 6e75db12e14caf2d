"""Books that are replayed from logs and bid sheets."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from bidcredit.counting.replay import Replay
from bidcredit.sources.source import BookSource, OnBytes

if TYPE_CHECKING:
    from bidcredit.desk.desk import Desk


class LogSource(BookSource):
    def feed_into(self, replay: Replay, on_bytes: OnBytes | None = None) -> None:
        replay.feed(self.lines(on_bytes, whole_book=True))

    @asynccontextmanager
    async def desk(self, remembers: Callable[[str], bool]) -> AsyncIterator["Desk"]:
        # A plain replay has no need of the desk, and starts sooner without it.
        from bidcredit.desk.log_desk import LogDesk

        self.total_bytes()
        lines = self.lines(whole_book=True)
        yield LogDesk(lines, self.rules, self.as_of, remembers, self._reader.further_rate_tables)
