"""The three ways in which prices reach a book: fetched, caught up from its archive, or dropped in."""

import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from datetime import date, timedelta
from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.files.feed_identity import FETCHED_PREFIX, identify, new_identity
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.fetching import Fetching
from bidcredit.price_updates.journal import Journal, read_journal, taking_turn
from bidcredit.price_updates.posting import Posting
from bidcredit.price_updates.progress import OnProgress, PriceOutcome, PriceProgress
from bidcredit.price_updates.rates import publish_rates
from bidcredit.price_updates.site import Site
from bidcredit.price_updates.status import months_in_use
from bidcredit.prices.archive import ArchiveBusy, check_destination, month_files, read_archive
from bidcredit.prices.formats import Column
from bidcredit.prices.history import History, history_of, load_columns
from bidcredit.prices.query import Query
from bidcredit.prices.rates import windows_of
from bidcredit.prices.sources import Found, find_files
from bidcredit.sheets.estimating import default_setting
from bidcredit.sheets.prices import DATED
from bidcredit.tariff.calendar import (
    HOUR,
    SECOND,
    Instant,
    Month,
    in_new_york,
    market_day,
    month_name,
    month_of,
    parse_month,
)
from bidcredit.tariff.locations import Location

_FETCHED = ["NYISO's prices"]
_TWO_DAYS = 48 * HOUR
_NEWEST_DAYS = 3
"""They are posted with or without bids, so that the book says how new its prices are."""


class Update:
    def __init__(
        self,
        book: PricedBook,
        on_progress: OnProgress,
        on_rejected: Callable[[RejectedEvent], object] | None = None,
    ) -> None:
        self._book, self._on_progress, self._on_rejected = book, on_progress, on_rejected
        self._now: Instant = _now()
        self._outcome = PriceOutcome()
        check_destination(book.archive)

    def fetch(self, site: Site) -> PriceOutcome:
        """Whatever did come is posted, even if the rest failed."""
        book, journal, outcome = self._book, read_journal(self._book.archive), self._outcome
        fetching = Fetching(book.archive, site, book.rules.locations, self._now, journal, outcome)
        try:
            fetching.since(site.first or self._first_month(), self._on_progress)
        except ArchiveBusy:
            outcome.notes.append(f"Another program is adding to {book.archive}, so this one fetched nothing.")
            return self.catch_up()
        except OSError as error:
            outcome.problems.append(f"{book.archive}: {error.strerror}. Check the folder and its disk.")
        self._now = _now()
        try:
            self.catch_up()
        except BidcreditError as error:
            outcome.problems.append(str(error))
        with self._turn() as saved:
            saved.whole, saved.absent, saved.problems = journal.whole, journal.absent, outcome.problems
            saved.tried_at = in_new_york(self._now)
            saved.succeeded_at = saved.succeeded_at if outcome.problems else saved.tried_at
        return outcome

    def catch_up(self, hours: Collection[Instant] = ()) -> PriceOutcome:
        """Posts the archive's prices for the days with bids. `hours` are those of bids that are to come."""
        book = self._book
        with self._turn() as journal:
            posting = self._posting(_FETCHED, f"{FETCHED_PREFIX}{new_identity()}")
            files = {parse_month(path.stem): path for path in month_files(book.archive)}
            days = book.bids().days | set(map(market_day, hours)) | self._newest_days(files)
            months = sorted(set(map(month_of, days)) & files.keys())
            for month in self._in_steps(months):
                # A file is written only when its prices change.
                changed_at = files[month].stat().st_mtime_ns // 1000
                posting.prices(self._archived(month), month, days, changed_at)
            self._finish(posting, journal, hours)
        return self._outcome

    def drop_in(
        self, paths: Sequence[Path], *, estimate: bool = False, identity: str | None = None
    ) -> PriceOutcome:
        """They go to the book whole, and not to the archive, so that undoing their feed takes them back.

        `estimate` does as `--estimate` does: it turns estimates on, and brings the clock to the last price.
        """
        names = [path.name for path in paths]
        identity = identity or identify([], paths, names)[0]
        if identity in self._book.market().undone.feeds:
            self._outcome.notes.append(
                f"These prices count for NOTHING: they came before, as feed {identity}, and were undone. "
                "To count them after all, give them under a new --feed-id or file name."
            )
            return self._outcome
        history = self._read(paths)
        ends = [
            (market, int(hour))
            for both in history.values()
            for market, (hours, _) in zip(DATED, both, strict=True)
            for hour in (*hours[:1], *hours[-1:])
        ]
        if not ends:
            advice = "No prices were found. Give NYISO's damlbmp and rtlbmp files."
            raise BidcreditError(" ".join([*self._outcome.notes, advice]))
        last = max(DATED[market](hour) for market, hour in ends)
        if market_day(last) > market_day(self._now):
            self._outcome.notes.append("Prices for days after tomorrow cannot be NYISO's, and were left out.")
        months = [month_of(market_day(min(hour, self._now + _TWO_DAYS))) for _, hour in ends]
        with self._turn() as journal:
            posting = self._posting(names, identity)
            if estimate:
                posting.add(default_setting())
            for month in self._in_steps(range(min(months), max(months) + 1)):
                posting.prices(history, month, None, self._now)
            del history
            if estimate:
                at = min(last, self._now)
                posting.add(
                    (Source("the last price", 1), encode({"type": "clock_advanced", "at": in_new_york(at)}))
                )
            self._finish(posting, journal, ())
        return self._outcome

    def _read(self, paths: Sequence[Path]) -> dict[Location, History]:
        note = self._outcome.notes.append
        files = find_files(paths, note)

        def reading() -> Iterable[Found]:
            for done, file in enumerate(files):
                self._on_progress(PriceProgress(f"Reading {file.path.name}", done, len(files)))
                yield file

        return load_columns(reading(), Query(self._book.rules.locations, whole_hours_at=self._now), note)[
            Column.LBMP
        ]

    def _posting(self, what: Sequence[str], identity: str) -> Posting:
        return Posting(
            self._book, self._book.feed(what, identity), self._now, self._outcome, self._on_rejected
        )

    def _turn(self) -> AbstractContextManager[Journal]:
        self._book.archive.mkdir(parents=True, exist_ok=True)
        return taking_turn(self._book.archive)

    def _finish(self, posting: Posting, journal: Journal, hours: Collection[Instant]) -> None:
        """Rates rest on the book's prices too, so those are stored first."""
        book = self._book
        posting.flush()
        book.wait_until_counted()
        bids = book.bids()
        months = months_in_use(bids.open_hours | set(hours), book.present())
        # Closed positions need no rates, except to be explained as of an earlier time.
        months |= set(map(month_of, bids.days)) - book.market().tables.keys()
        # The prices that a later month's rates rest on are still to come, so an earlier table stands in.
        first, last = month_of(book.rules.edition.support.history_start), month_of(market_day(self._now)) + 1
        months = {month for month in months if first <= month <= last}
        try:
            publish_rates(book, months, posting, journal, self._outcome, self._on_progress)
        finally:
            posting.flush(is_last=True)
        book.wait_until_counted()

    def _in_steps(self, months: Sequence[Month]) -> Iterable[Month]:
        for done, month in enumerate(months):
            self._on_progress(PriceProgress(f"Posting the prices of {month_name(month)}", done, len(months)))
            yield month

    def _first_month(self) -> Month:
        bids, this_month = self._book.bids(), month_of(market_day(self._now))
        oldest = min(months_in_use(bids.open_hours, self._book.present()) | {this_month})
        return month_of(market_day(min(windows_of(oldest, self._book.rules))[0]))

    def _archived(self, month: Month) -> dict[Location, History]:
        found = dict(read_archive(self._book.archive, Query(self._book.rules.locations), month))
        return {
            place: history_of(found, Column.LBMP, place)
            for place in dict.fromkeys(key.location for key in found)
        }

    def _newest_days(self, months: Iterable[Month]) -> set[date]:
        """Of each market, since one may be far behind the other."""
        tomorrow = market_day(self._now) + timedelta(days=1)
        newest: dict[int, date] = {}
        for month in sorted(each for each in months if each <= month_of(tomorrow))[-2:]:
            for both in self._archived(month).values():
                for market, (hours, _) in enumerate(both):
                    if len(hours):
                        day = min(market_day(int(hours[-1])), tomorrow)
                        newest[market] = max(day, newest.get(market, day))
        return {day - timedelta(days=back) for day in newest.values() for back in range(_NEWEST_DAYS)}


def _now() -> Instant:
    return time.time_ns() // 1000 // SECOND * SECOND
