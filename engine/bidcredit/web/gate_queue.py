"""Keeps batches that wait for the gate from holding up the server's other work."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from weakref import WeakValueDictionary

from bidcredit.counting.submission import PATIENCE_SECONDS, Submission, SubmitOptions
from bidcredit.desk.database_desk import DatabaseDesk
from bidcredit.desk.desk import Desk
from bidcredit.errors import BidcreditError
from bidcredit.events.verdicts import SubmitResult
from bidcredit.files.logs import Line

MOST_IN_FLIGHT = 32

_BUSY = "The gate is busy with other batches. Submit this one again shortly, with the same batch ID."
_SLOW = (
    "There is no verdict yet, since the database is busy. The bids may still be booked, so submit them "
    "again with the same batch ID to learn it."
)


class GateQueue:
    """Every route shares a few threads, so all the batches together take one to read and one to write."""

    def __init__(self, most: int = MOST_IN_FLIGHT, seconds: float = PATIENCE_SECONDS) -> None:
        self.in_flight, self._most, self._seconds = 0, most, seconds
        self._reading, self._writing = asyncio.Lock(), asyncio.Lock()
        self._writer: asyncio.Task[SubmitResult] | None = None
        self._changing = WeakValueDictionary[str, asyncio.Lock]()

    @contextmanager
    def place(self) -> Iterator[None]:
        if self.in_flight >= self._most:
            raise BidcreditError(_BUSY)
        self.in_flight += 1
        try:
            yield
        finally:
            self.in_flight -= 1

    async def read(self, desk: Desk, lines: Sequence[Line], options: SubmitOptions) -> Submission:
        async with self._reading:
            return await asyncio.to_thread(desk.submission, lines, options)

    async def decide(self, desk: Desk, submission: Submission) -> SubmitResult:
        """The workers' verdicts are awaited side by side, and need no thread."""
        if not isinstance(desk, DatabaseDesk):
            return await desk.gate(submission, self._seconds)
        try:
            async with asyncio.timeout(self._seconds):
                await self._writing.acquire()
                # A thread cannot be stopped, so it keeps the turn after its caller has given up.
                self._writer = asyncio.create_task(desk.gate(submission))
                self._writer.add_done_callback(lambda _: self._writing.release())
                return await asyncio.shield(self._writer)
        except TimeoutError:
            raise BidcreditError(_SLOW) from None

    def turn_to_change(self, customer: str) -> asyncio.Lock:
        """Two changes that began from the same limits would contradict each other."""
        return self._changing.setdefault(customer, asyncio.Lock())
