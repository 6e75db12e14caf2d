"""Runs the reading, the looking and each destination's delivery side by side."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from uuid import uuid4

from msgspec import Struct

from bidcredit.errors import BidcreditError
from bidcredit.files.cells import Note
from bidcredit.notices.books import Book
from bidcredit.notices.delivery import Delivery
from bidcredit.notices.intake import Intake
from bidcredit.notices.notice import Notice, notice_id
from bidcredit.notices.outbox import Outbox
from bidcredit.notices.sender import SEND_SECONDS, Undelivered, sender_for
from bidcredit.notices.settings_file import Destination, NoticeSettings
from bidcredit.notices.staleness import Staleness
from bidcredit.notices.state import State

_READ_SECONDS = 1.0
_QUEUE_SECONDS = 0.25
_ENGINE_SECONDS = 5.0
_PRICES_SECONDS = 60.0
_RETRY_SECONDS = 5.0
_STOP_SECONDS = 10

_log = logging.getLogger(__name__)


class Delivered(Struct):
    """What one destination took in this run, how many notices still wait for it, and why."""

    name: str
    delivered: int
    waiting: int
    failure: str | None


class Report(Struct):
    """`held` counts the matters whose last change waits for a quiet time."""

    destinations: list[Delivered]
    held: int = 0
    missing_topics: list[str] = []
    problems: list[str] = []

    @property
    def is_complete(self) -> bool:
        return not (self.problems or any(each.failure for each in self.destinations))


class Notifier:
    """From now until `close`, no other can use its state."""

    def __init__(
        self,
        settings: NoticeSettings,
        book: Book,
        note: Note,
        *,
        secrets: Iterable[str] = (),
        now: Callable[[], float] = time.time,
        send_seconds: float = SEND_SECONDS,
    ) -> None:
        self._settings, self._book, self._secrets = settings, book, secrets
        senders = [(each, sender_for(each, send_seconds)) for each in settings.destinations]
        self._state = State(settings.state)
        try:
            self._outbox = Outbox(self._state, settings, now)
            self._outbox.follow_settings(note)
            self._intake = Intake(book, self._outbox, note)
        except BaseException:
            self.close()
            raise
        self._deliveries = [Delivery(each, sender, self._outbox) for each, sender in senders]
        self._problems: dict[str, str] = {}

    def close(self) -> None:
        self._state.close()

    async def once(self) -> Report:
        """Each destination is tried until it fails, whatever became of the last run's attempts."""
        staleness = self._prepare(0)
        try:
            await self._intake.meet()
            await self._attempt("Reading", self._intake.catch_up)
            delivering = asyncio.gather(*(self._drain(each) for each in self._deliveries))
            await self._attempt("Looking at the engine", lambda: self._look(staleness))
            if not staleness.problem:
                await self._attempt("Looking at prices", staleness.look_at_prices)
            self._outbox.release()
            await delivering
            await asyncio.gather(*(self._drain(each) for each in self._deliveries if not each.failure))
        finally:
            await self._book.close()
        return self.report()

    async def run(self, *, needs_book: bool = False) -> None:
        """Until it is cancelled. No failure ends it, unless it `needs_book` and has never read that."""
        staleness = self._prepare(self._settings.stale_after_seconds)

        async def release() -> None:
            self._outbox.release()

        async def look_at_prices() -> None:
            if not staleness.problem:
                await staleness.look_at_prices()

        try:
            if needs_book:
                await self._intake.meet()
            async with asyncio.TaskGroup() as tasks:
                for job, step, pause in (
                    ("Reading", self._intake.catch_up, _READ_SECONDS),
                    ("Releasing", release, _READ_SECONDS),
                    ("Looking at the engine", lambda: self._look(staleness), _ENGINE_SECONDS),
                    ("Looking at prices", look_at_prices, _PRICES_SECONDS),
                ):
                    tasks.create_task(self._repeat(job, step, pause))
                for each in self._deliveries:
                    tasks.create_task(self._deliver(each))
        finally:
            await self._book.close()

    def report(self) -> Report:
        waiting = self._state.waiting()
        return Report(
            [
                Delivered(each.name, each.delivered, waiting[each.name], each.failure)
                for each in self._deliveries
            ],
            self._state.held(),
            sorted(self._intake.missing.values()),
            list(dict.fromkeys(self._problems.values())),
        )

    def _prepare(self, grace_seconds: float) -> Staleness:
        # A look-up of a name takes a thread, and one that hangs must leave enough for the others.
        threads = ThreadPoolExecutor(4 * len(self._deliveries) + 16)
        asyncio.get_running_loop().set_default_executor(threads)
        return Staleness(self._book, self._outbox, grace_seconds, self._secrets)

    async def _look(self, staleness: Staleness) -> None:
        await staleness.look_at_engine(self._problems.get("Reading"))
        if staleness.problem:
            raise BidcreditError(staleness.problem)

    async def _drain(self, delivery: Delivery) -> None:
        await self._attempt(delivery.name, lambda: delivery.drain(is_paced=False))

    async def _deliver(self, delivery: Delivery) -> None:
        async def drain() -> None:
            before, wait = delivery.failure, await delivery.drain(is_paced=True)
            if delivery.failure not in (None, before):
                _log.warning("%s: %s It will be tried again.", delivery.name, delivery.failure)
            await asyncio.sleep(wait)

        await self._repeat(delivery.name, drain, _QUEUE_SECONDS)

    async def _repeat(self, job: str, step: Callable[[], Awaitable[object]], pause: float) -> None:
        while True:
            known = {*self._problems.values()}
            await self._attempt(job, step)
            if (problem := self._problems.get(job)) and problem not in known:
                _log.warning("Notices: %s", problem)
            await asyncio.sleep(max(pause, _RETRY_SECONDS) if problem else pause)

    async def _attempt(self, job: str, step: Callable[[], Awaitable[object]]) -> None:
        try:
            await step()
        except (BidcreditError, OSError) as error:
            self._problems[job] = str(error)
        except Exception as error:
            problem = f"{job} failed ({type(error).__name__})."
            if problem != self._problems.get(job):
                _log.exception("Notices: %s", problem)
            self._problems[job] = problem
        else:
            self._problems.pop(job, None)


async def send_tests(destinations: list[Destination]) -> Report:
    """Straight to each, whatever it asks for. It needs no book and no state."""

    async def send(destination: Destination) -> Delivered:
        kinds, customers = ", ".join(sorted(destination.kinds)), destination.customers
        whose = ", ".join(sorted(customers)) if customers else "every customer"
        lines = (
            f"This is the destination {destination.name}. It gets these kinds of notice: {kinds}.",
            f"They are for {whose}.",
        )
        notice = Notice(
            notice_id(uuid4()), "test", "info", datetime.now(UTC), "A test notice from bidcredit", lines
        )
        try:
            await senders[destination.name].send(notice)
        except Undelivered as failure:
            return Delivered(destination.name, 0, 0, str(failure))
        return Delivered(destination.name, 1, 0, None)

    senders = {each.name: sender_for(each) for each in destinations}
    return Report(list(await asyncio.gather(*map(send, destinations))))


@contextmanager
def in_the_background(notifier: Notifier) -> Iterator[None]:
    """On a thread and an event loop of its own, so that its commits hold up no request."""
    stopping = threading.Event()

    async def run() -> None:
        task = asyncio.create_task(notifier.run())
        while not (stopping.is_set() or task.done()):
            await asyncio.wait([task], timeout=_QUEUE_SECONDS)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    thread = threading.Thread(target=lambda: asyncio.run(run()), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(_STOP_SECONDS)
