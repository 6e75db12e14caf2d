"""Keeps a served book's prices up to date in the background, and says how that is going."""

import asyncio
import logging
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace
from redis.exceptions import RedisError

from bidcredit.errors import BidcreditError
from bidcredit.files.authors import acting_as, current_author, local_user
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.child import Job, run_apart
from bidcredit.price_updates.progress import PriceOutcome, PriceProgress
from bidcredit.price_updates.site import Site
from bidcredit.price_updates.status import months_in_use
from bidcredit.tariff.calendar import instant

FETCH_SECONDS = 15 * 60
_LOOK_SECONDS = 5
_RETRY_SECONDS = 60
_LONGEST_FETCH_SECONDS = 3600
_LONGEST_POSTING_SECONDS = 900

_log = logging.getLogger(__name__)


class PriceKeeper:
    def __init__(self, book: PricedBook, site: Site) -> None:
        self.book, self.site = book, site
        self.failure: str | None = None
        """Why the last update in the background could not be done at all."""
        self.was_asked = False
        """Whether anyone has asked for a fetch, whatever the switch says."""
        self._progress: dict[object, PriceProgress] = {}
        self._woken, self._posting = asyncio.Event(), asyncio.Lock()
        self._is_wanted_now = False
        self._wanted_by = ""
        self._fetch_due = self._look_due = 0.0
        self._retry_seconds = _RETRY_SECONDS
        self._seen: object = None
        self._fetch: asyncio.Task[PriceOutcome] | None = None

    @property
    def progress(self) -> PriceProgress | None:
        waiting = PriceProgress("Waiting to fetch") if self._is_wanted_now else None
        return next(reversed(self._progress.values()), waiting)

    async def catch_up(self, hours: Collection[datetime] = ()) -> PriceOutcome:
        """Brings the book's prices and rates up to date from what the desk has, without fetching.

        `hours` are those of bids that are not in the book yet, as for a preview.
        """
        if not await asyncio.to_thread(lambda: self.book.archive.exists() or bool(self.book.priced_hours())):
            return PriceOutcome()
        async with self._posting:
            job = Job(hours=sorted(set(map(instant, hours))))
            return await self._run(job, "Posting prices", _LONGEST_POSTING_SECONDS)

    async def drop_in(self, files: Sequence[Path]) -> PriceOutcome:
        async with self._posting:
            return await self._run(
                Job(files=list(map(str, files))), "Reading prices", _LONGEST_POSTING_SECONDS
            )

    async def set_fetching(self, is_on: bool) -> None:
        await asyncio.to_thread(self.book.set_fetching, is_on)
        _log.info("%s turned the fetching of prices %s.", current_author(), "on" if is_on else "off")
        if is_on:
            self.fetch_now()
            return
        self._is_wanted_now = self.was_asked = False
        self.failure = None
        if self._fetch:
            self._fetch.cancel()
            await asyncio.wait([self._fetch])

    def fetch_now(self) -> None:
        """A fetch that is under way will do."""
        self.was_asked, self._is_wanted_now = True, self._fetch is None
        self._wanted_by = current_author()
        self._woken.set()

    async def run(self) -> None:
        """Until it is cancelled. No failure ends it."""
        while True:
            self._woken.clear()
            try:
                await self._step()
            except Exception as error:
                self._fail(error)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), _LOOK_SECONDS)

    async def _step(self) -> None:
        # A monotonic clock may stand still while a laptop sleeps.
        now = time.time()
        if self._is_wanted_now or (now >= self._fetch_due and await asyncio.to_thread(self.book.is_fetching)):
            await self._fetch_once()
        elif now >= self._look_due and self.book.archive.exists():
            needs = await asyncio.to_thread(self._needs)
            # An idle look is cheap only on a small book.
            self._look_due = time.time() + 20 * (time.time() - now)
            if needs != self._seen:
                outcome = await self.catch_up()
                self._report(outcome)
                self.failure = " ".join(outcome.problems) or None
                # What it posted has changed the book, which is looked at once more.
                has_posted = outcome.new_hours or outcome.corrected_hours or outcome.rates
                self._seen = None if has_posted and not outcome.problems else needs

    async def _fetch_once(self) -> None:
        job = Job(replace(self.site, asks_again=self._is_wanted_now))
        started = time.time()
        # Unless it goes well, the next is sooner: a laptop may wake before its network does.
        self._fetch_due = started + self._retry_seconds
        self._retry_seconds = min(2 * self._retry_seconds, FETCH_SECONDS)
        with acting_as(self._wanted_by if self._is_wanted_now else local_user()):
            fetch = asyncio.create_task(self._run(job, "Fetching prices", _LONGEST_FETCH_SECONDS))
        self._fetch = fetch
        try:
            await asyncio.sleep(0)
            self._is_wanted_now = False
            await asyncio.wait([fetch])
        finally:
            self._fetch = None
            fetch.cancel()
            await asyncio.wait([fetch])
        if not fetch.cancelled():
            self._report(outcome := fetch.result())
            if not outcome.problems:
                self._fetch_due, self._retry_seconds = started + FETCH_SECONDS, _RETRY_SECONDS

    def _needs(self) -> object:
        """It changes when a bid comes for another day, a month begins, or prices or rates are undone."""
        bids, tables = self.book.bids(), self.book.market().tables
        months = {month: tables.get(month) for month in months_in_use(bids.open_hours, self.book.present())}
        return bids.days, months, len(self.book.priced_hours())

    async def _run(self, job: Job, step: str, seconds: float) -> PriceOutcome:
        key = object()
        self._progress[key] = PriceProgress(step)
        try:
            return await run_apart(self.book, job, lambda now: self._progress.update({key: now}), seconds)
        finally:
            del self._progress[key]

    def _report(self, outcome: PriceOutcome) -> None:
        self.failure = None
        for problem in outcome.problems:
            _log.warning("Prices: %s", problem)

    def _fail(self, error: Exception) -> None:
        is_foreseen = isinstance(error, BidcreditError | RedisError | OSError)
        text = (
            "Redis does not answer." if isinstance(error, RedisError) else str(error) or type(error).__name__
        )
        if text != self.failure:
            _log.warning("Prices: %s", text, exc_info=None if is_foreseen else error)
        self.failure, self._look_due = text, time.time() + _RETRY_SECONDS
