"""Subscribing to what the workers publish, or to the same messages in a database."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AbstractAsyncContextManager
from os import PathLike
from pathlib import Path
from typing import Any, Generic, Literal, Self

from bidcredit.client.cursor import read_cursor, write_cursor
from bidcredit.counting.reader_progress import ReaderProgress
from bidcredit.database.following import Follower, open_follower
from bidcredit.errors import BidcreditError
from bidcredit.events.credit_changes import CreditChange, decode_credit_change
from bidcredit.events.messages import CreditAlert, RequirementChange, decode_alert, decode_change
from bidcredit.events.topics import Topic
from bidcredit.settings import Settings
from bidcredit.stream.changes import GapError, Message, Reader, Selection, open_reader


class Subscription(Generic[Message]):
    """Made by `subscribe` and its like. `async with` fixes its start, and disconnects on exit."""

    def __init__(
        self,
        settings: Settings | Path,
        selection: Selection[Message],
        start: Literal["now", "beginning"],
        cursor: str | None,
        on_gap: Callable[[GapError], None] | None,
    ) -> None:
        if start not in ("now", "beginning"):
            raise BidcreditError(f"start: {start!r} is not allowed. Give 'now' or 'beginning', or a cursor=.")
        self._settings = settings
        self._selection = selection
        topic = settings.topic(selection.topic) if isinstance(settings, Settings) else selection.topic.value
        self._scope = topic, selection.customers
        self._progress = ReaderProgress() if cursor is None else read_cursor(cursor, *self._scope)
        self._start = start
        self._on_gap = on_gap or _refuse
        self._holder: asyncio.Task[None] | None = None
        self._done = asyncio.Event()
        self._has_looped = False
        self._reader: Reader[Message] | Follower[Any] | None = None

    @property
    def cursor(self) -> str:
        """Resumes just after the last message that was yielded. Save it once that has been dealt with."""
        if not self._has_begun:
            raise BidcreditError("cursor: the subscription has not begun. Enter it or iterate over it first.")
        return write_cursor(self._progress, *self._scope)

    @property
    def _has_begun(self) -> bool:
        return self._progress.cluster is not None

    async def __aenter__(self) -> Self:
        if self._holder and not self._holder.done():
            raise BidcreditError("The subscription is open already. Make one for each reader.")
        opened, self._done = asyncio.Event(), asyncio.Event()
        self._holder = asyncio.create_task(self._hold_open(opened))
        self._holder.add_done_callback(lambda _: opened.set())
        try:
            await opened.wait()
        except asyncio.CancelledError:
            self._holder.cancel()
            raise
        if self._holder.done():
            self._holder.result()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._done.set()
        if self._holder:
            await asyncio.wait([self._holder])

    async def _hold_open(self, opened: asyncio.Event) -> None:
        """In a task, which `asyncio.run` winds up in good order if a program ends by leaving `async for`."""
        from_now = self._start == "now" and not self._has_begun
        async with self._open(from_now) as reader:
            self._reader = reader
            opened.set()
            try:
                await self._done.wait()
            finally:
                self._reader = None

    def _open(self, from_now: bool) -> AbstractAsyncContextManager[Reader[Message] | Follower[Any]]:
        if isinstance(self._settings, Settings):
            return open_reader(self._settings, self._selection, self._progress, from_now=from_now)
        chosen = self._selection
        decode: Callable[[bytes], Any] = chosen.decode
        return open_follower(
            self._settings,
            chosen.note,
            chosen.topic,
            decode,
            chosen.customers,
            self._progress,
            from_now=from_now,
        )

    def __aiter__(self) -> AsyncIterator[Message]:
        if self._has_looped:
            raise BidcreditError("The subscription has had its loop. To loop twice, use it in `async with`.")
        return self if self._reader else self._loop_once()

    async def _loop_once(self) -> AsyncIterator[Message]:
        """Python closes this some time after its loop is left, so a second loop could not rely on it."""
        self._has_looped = True
        async with self:
            while True:
                yield await anext(self)

    async def __anext__(self) -> Message:
        """Cancelling it, as a timeout does, loses nothing."""
        if not self._reader:
            raise BidcreditError("The subscription is not open. Use it in `async with` or `async for`.")
        return await self._reader.next(self._on_gap)


def subscribe(
    settings: Settings | None = None,
    *,
    db: str | PathLike[str] | None = None,
    customers: Iterable[str] | None = None,
    start: Literal["now", "beginning"] = "now",
    cursor: str | None = None,
    on_gap: Callable[[GapError], None] | None = None,
) -> Subscription[RequirementChange]:
    """Each requirement change once, in order for each customer, for `customers` or else for all.

    They come from the live engine that `settings` name, or from the database `db`.
    It resumes after `cursor`, and begins at `start` if that is None. Missing changes raise `GapError`,
    unless `on_gap` is given: that is called with the error, and the subscription goes on.
    """
    selection = Selection(Topic.CHANGES, decode_change, _chosen(customers))
    return Subscription(_host(settings, db), selection, start, cursor, on_gap)


def subscribe_alerts(
    settings: Settings | None = None,
    *,
    db: str | PathLike[str] | None = None,
    customers: Iterable[str] | None = None,
    start: Literal["now", "beginning"] = "now",
    cursor: str | None = None,
    on_gap: Callable[[GapError], None] | None = None,
) -> Subscription[CreditAlert]:
    """As `subscribe`, for credit alerts. They have sequences of their own, and so a cursor of their own."""
    selection = Selection(Topic.ALERTS, decode_alert, _chosen(customers))
    return Subscription(_host(settings, db), selection, start, cursor, on_gap)


def subscribe_credit(
    settings: Settings | None = None,
    *,
    db: str | PathLike[str] | None = None,
    customers: Iterable[str] | None = None,
    start: Literal["now", "beginning"] = "now",
    cursor: str | None = None,
    on_gap: Callable[[GapError], None] | None = None,
) -> Subscription[CreditChange]:
    """As `subscribe`, for changes of credit, calls, expiries and virtual losses. Its cursor is its own."""
    selection = Selection(Topic.CREDIT, decode_credit_change, _chosen(customers))
    return Subscription(_host(settings, db), selection, start, cursor, on_gap)


def _host(settings: Settings | None, db: str | PathLike[str] | None) -> Settings | Path:
    if db is not None and settings is None:
        return Path(db)
    if db is None and isinstance(settings, Settings):
        return settings
    raise BidcreditError("Give settings, for the live engine, or db=, for a database, but not both.")


def _chosen(customers: Iterable[str] | None) -> frozenset[str]:
    chosen = frozenset(customers or ())
    # A list that happens to be empty must not show its owner every other customer.
    if isinstance(customers, str) or not (chosen or customers is None):
        raise BidcreditError("customers: give a list of one name or more, or None for every customer.")
    return chosen


def _refuse(gap: GapError) -> None:
    raise gap
