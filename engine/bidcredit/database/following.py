"""Follows the messages in a database as any process adds to them. A wall clock runs meanwhile."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Generic, TypeVar

from bidcredit.counting.reader_progress import ReaderProgress
from bidcredit.database.database import Database
from bidcredit.errors import BidcreditError
from bidcredit.events.credit_changes import CreditChange
from bidcredit.events.messages import CreditAlert, RejectedEvent, RequirementChange, decode_rejection
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import Verdict
from bidcredit.files.cells import Note
from bidcredit.store import layout

_Message = TypeVar("_Message", bound=RequirementChange | CreditAlert | CreditChange | Verdict)

_POLL_SECONDS = 0.1
_ROWS_PER_READ = 50


class Follower(Generic[_Message]):
    """Its progress moves only when a message is handed over, so `next` can be cancelled or fail."""

    def __init__(
        self,
        database: Database,
        topic: Topic,
        decode: Callable[[bytes], _Message],
        customers: Collection[str] = (),
        progress: ReaderProgress | None = None,
    ) -> None:
        """With no `customers`, everyone's. The one offset in `progress` is the first row not yet finished."""
        self._database, self._topic, self._decode, self._customers = database, topic, decode, customers
        self._progress = progress or ReaderProgress()
        self._fetched: deque[tuple[int, bytes]] = deque()
        self._next_row = 0

    async def position(self, *, from_now: bool) -> None:
        """What the progress does not cover is read from now, or else from the beginning."""
        end, progress = await asyncio.to_thread(_end_of, self._database, "messages"), self._progress
        if progress.cluster not in (None, self._database.identity) or progress.offsets.get(0, 0) > end:
            raise BidcreditError(
                f"cursor: it is not from {self._database.file.path}, or that has been restored from a backup "
                "since. Check the path, or start again without the cursor."
            )
        self._next_row = progress.offsets.setdefault(0, end if from_now else 0)
        progress.cluster = self._database.identity

    async def next(self, on_gap: object = None) -> _Message:
        """A database deletes no message, so there is never a gap."""
        while True:
            while not self._fetched:
                self._progress.offsets[0] = self._next_row
                self._next_row, found, is_at_end = await asyncio.to_thread(self._fetch, self._next_row)
                self._fetched += found
                if is_at_end and not found:
                    await asyncio.sleep(_POLL_SECONDS)
            self._progress.offsets[0], value = self._fetched.popleft()
            message = self._decode(value)
            # A database publishes each verdict once, and they have no numbers.
            if isinstance(message, Verdict):
                return message
            place = message.generation, message.sequence
            if place > self._progress.places.get(message.customer, (0, 0)):
                self._progress.places[message.customer] = place
                return message

    async def messages(self) -> AsyncGenerator[_Message]:
        while True:
            yield await self.next()

    def _fetch(self, start: int) -> tuple[int, list[tuple[int, bytes]], bool]:
        found, taken = [], 0
        with self._database.reading() as connection:
            select = "SELECT id, topic, customer FROM messages WHERE id >= ? ORDER BY id"
            for row, topic, customer in connection.execute(select, [start]):
                start = row + 1
                if topic == self._topic and (not self._customers or customer in self._customers):
                    [(packed,)] = connection.execute("SELECT packed FROM messages WHERE id = ?", [row])
                    found += [(row, each.value) for each in layout.decode_outbox(packed)]
                    if (taken := taken + 1) == _ROWS_PER_READ:
                        break
        return start, found, taken < _ROWS_PER_READ


@asynccontextmanager
async def open_follower(
    path: Path,
    note: Note,
    topic: Topic,
    decode: Callable[[bytes], _Message],
    customers: Collection[str],
    progress: ReaderProgress | None = None,
    *,
    from_now: bool,
) -> AsyncIterator[Follower[_Message]]:
    with closing(await asyncio.to_thread(Database, path, note)) as database:
        follower = Follower(database, topic, decode, customers, progress)
        await follower.position(from_now=from_now)
        yield follower


async def follow_rejections(database: Database, *, from_now: bool) -> AsyncGenerator[RejectedEvent | None]:
    """None says that none will be missed from then on."""

    def fetch(start: int) -> list[tuple[int, bytes]]:
        with database.reading() as connection:
            select = "SELECT id, message FROM rejections WHERE id >= ? ORDER BY id LIMIT ?"
            return connection.execute(select, (start, _ROWS_PER_READ)).fetchall()

    start = await asyncio.to_thread(_end_of, database, "rejections") if from_now else 0
    yield None
    while True:
        rows = await asyncio.to_thread(fetch, start)
        for row, message in rows:
            start = row + 1
            yield decode_rejection(message)
        if not rows:
            await asyncio.sleep(_POLL_SECONDS)


def _end_of(database: Database, table: str) -> int:
    """From before a wall clock catches up, so that what that changes is still to come."""
    with database.file.reading() as connection:
        [(end,)] = connection.execute(f"SELECT coalesce(max(id), 0) + 1 FROM {table}")
    return int(end)
