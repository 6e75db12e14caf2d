"""Which of NYISO's zips an update asks for, and what counts as a failure."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.price_updates.journal import Journal
from bidcredit.price_updates.progress import OnProgress, PriceOutcome, PriceProgress
from bidcredit.price_updates.site import Site
from bidcredit.prices.archive import writing
from bidcredit.prices.fetch import CORRECTIONS, Fetch
from bidcredit.prices.gaps import list_months
from bidcredit.tariff.calendar import Instant, Month, first_day, market_day, month_name, month_of
from bidcredit.tariff.locations import Locations

_MOST_FAILURES = 2
"""Each has been tried five times, so by then the site is taken to be down."""


@dataclass
class Fetching:
    """It goes from the newest month back, so that what matters most comes first."""

    archive: Path
    site: Site
    locations: Locations
    now: Instant
    journal: Journal
    outcome: PriceOutcome
    _absent: set[Month] = field(default_factory=set)

    def since(self, first: Month, on_progress: OnProgress) -> None:
        today = market_day(self.now)
        with writing(self.archive) as manifest:
            site, problems = self.site, self.outcome.problems
            fetch = Fetch(
                self.archive, manifest, site.url, self.locations, self.now, site.refresh, lambda _: None
            )
            fetch.keeps_up, fetch.on_problem = True, problems.append
            has_generators = site.generators or any("_gen_" in name for name in manifest.fetched)
            wanted = list(self._wanted(first, today, ("zone", "gen") if has_generators else ("zone",)))
            failures = 0
            for done, (month, kind) in enumerate(wanted):
                on_progress(PriceProgress(f"Fetching the prices of {month_name(month)}", done, len(wanted)))
                try:
                    self._month(fetch, month, kind)
                except BidcreditError as error:
                    problems.append(str(error))
                    if (failures := failures + 1) == _MOST_FAILURES:
                        break
        if self._absent:
            self.outcome.notes.append(f"{self.site.url} lacks files for {list_months(self._absent)}.")

    def _wanted(self, first: Month, today: date, kinds: tuple[str, ...]) -> Iterator[tuple[Month, str]]:
        """Tomorrow's day-ahead prices may be in next month's zip."""
        for month in range(month_of(today + timedelta(days=1)), first - 1, -1):
            is_held = (self.archive / f"{month_name(month)}.parquet").exists()
            for kind in kinds:
                name = _name(month, kind)
                is_done = is_held and name in self.journal.whole
                was_asked = self.journal.absent.get(name) == today and not self.site.asks_again
                if self.site.refresh or not (is_done or was_asked):
                    yield month, kind

    def _month(self, fetch: Fetch, month: Month, kind: str) -> None:
        name, lacking, problems = _name(month, kind), fetch.lacking, len(self.outcome.problems)
        fetch.month(month, kind)
        has_failed, is_absent = len(self.outcome.problems) > problems, fetch.lacking > lacking
        if has_failed:
            self.journal.whole.discard(name)
        elif fetch.today < first_day(month + 1) + CORRECTIONS:
            # A month's first files come during its first night, and lateness is judged by the hours held.
            if is_absent and fetch.today > first_day(month):
                self.outcome.problems.append(
                    f"{self.site.url} lacks the day-ahead or the real-time file for {month_name(month)}. "
                    "Check the address, or drop in the files."
                )
        elif is_absent:
            self._absent.add(month)
            self.journal.absent[name] = fetch.today
        else:
            self.journal.absent.pop(name, None)
            self.journal.whole.add(name)


def _name(month: Month, kind: str) -> str:
    return f"{month_name(month)} {kind}"
