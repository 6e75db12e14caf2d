"""The three ways in which prices reach a book: fetched, caught up from its archive, or dropped in."""

import time
from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

from bidcredit.errors import BidcreditError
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
from bidcredit.tariff.calendar import (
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
_NEWEST_DAYS = 3
"""They are posted with or without bids, so that the book says how new its prices are."""


class Update:
    def __init__(self, book: PricedBook, on_progress: OnProgress = lambda _: None) -> None:
        self._book, self._on_progress = book, on_progress
        self._now: Instant = int(time.time()) * SECOND
        self._outcome = PriceOutcome()
        check_destination(book.archive)
        book.archive.mkdir(parents=True, exist_ok=True)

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
        self._now = int(time.time()) * SECOND
        try:
            self.catch_up()
        except BidcreditError as error:
            outcome.problems.append(str(error))
        with taking_turn(book.archive) as saved:
            saved.whole, saved.absent, saved.problems = journal.whole, journal.absent, outcome.problems
            saved.tried_at = in_new_york(self._now)
            saved.succeeded_at = saved.succeeded_at if outcome.problems else saved.tried_at
        return outcome

    def catch_up(self, hours: Collection[Instant] = ()) -> PriceOutcome:
        """Posts the archive's prices for the days with bids. `hours` are those of bids that are to come."""
        book = self._book
        with taking_turn(book.archive) as journal:
            posting = Posting(book, _FETCHED, self._now, self._outcome)
            files = {parse_month(path.stem): path for path in month_files(book.archive)}
            days = book.bids().days | set(map(market_day, hours)) | self._newest_days(files)
            months = sorted(set(map(month_of, days)) & files.keys())
            for month in self._in_steps(months):
                # A file is written only when its prices change.
                changed_at = files[month].stat().st_mtime_ns // 1000
                posting.prices(self._archived(month), month, days, changed_at)
            self._finish(posting, journal, hours)
        return self._outcome

    def drop_in(self, paths: Sequence[Path]) -> PriceOutcome:
        """They go to the book whole, and not to the archive, so that undoing their feed takes them back."""
        book, note = self._book, self._outcome.notes.append
        files = find_files(paths, note)

        def reading() -> Iterable[Found]:
            for done, file in enumerate(files):
                self._on_progress(PriceProgress(f"Reading {file.path.name}", done, len(files)))
                yield file

        query = Query(book.rules.locations, whole_hours_at=self._now)
        history = load_columns(reading(), query, note)[Column.LBMP]
        series = [each.hours for both in history.values() for each in both if len(each.hours)]
        if not series:
            raise BidcreditError(
                " ".join(
                    [*self._outcome.notes, "No prices were found. Give NYISO's damlbmp and rtlbmp files."]
                )
            )
        first, last = (
            month_of(market_day(int(end(each[at] for each in series)))) for end, at in ((min, 0), (max, -1))
        )
        with taking_turn(book.archive) as journal:
            posting = Posting(book, [path.name for path in paths], self._now, self._outcome)
            for month in self._in_steps(range(first, min(last, month_of(market_day(self._now)) + 1) + 1)):
                posting.prices(history, month, None, self._now)
            del history, series
            self._finish(posting, journal, ())
        return self._outcome

    def _finish(self, posting: Posting, journal: Journal, hours: Collection[Instant]) -> None:
        """Rates rest on the book's prices too, so those are stored first."""
        book = self._book
        posting.flush()
        book.wait_until_counted()
        bids = book.bids()
        months = months_in_use(bids.open_hours | set(hours), book.present())
        # Closed positions need no rates, except to be explained as of an earlier time.
        months |= set(map(month_of, bids.days)) - book.market().tables.keys()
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
