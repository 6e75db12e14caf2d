"""NYISO's monthly zips, into an archive."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.prices.archive import Change, Manifest, import_query, read_archive, store, write_manifest
from bidcredit.prices.download import download
from bidcredit.prices.formats import Column, Dataset
from bidcredit.prices.gather import gather
from bidcredit.prices.history import history_of
from bidcredit.prices.query import Query
from bidcredit.prices.sources import DOWNLOADS, find_files
from bidcredit.tariff.calendar import (
    HOUR,
    Instant,
    Month,
    first_day,
    hours_in,
    market_day,
    month_name,
    month_of,
    month_start,
)
from bidcredit.tariff.locations import PROXY_BUSES, ZONES, Locations

CORRECTIONS = timedelta(days=7)
"""A zip that was fetched sooner than this after its month's end is fetched again."""

_HOURLY_LAG = 2 * HOUR

# A month is whole in each kind of file when these locations have every hour.
_WITNESSES = {"zone": ZONES, "gen": tuple(bus for bus in PROXY_BUSES if bus.name == "HQ_GEN_IMPORT")}


@dataclass
class Fetch:
    """Used within `archive.writing`."""

    folder: Path
    manifest: Manifest
    base_url: str
    locations: Locations
    now: Instant
    refresh: bool
    note: Callable[[str], None]
    change: Change = Change()  # noqa: RUF009
    zips: int = 0
    lacking: int = 0
    """Months' day-ahead or real-time prices that could not be had."""
    keeps_up: bool = False
    """Whether five-minute prices also stand in for hours that the current month should have by now."""
    on_problem: Callable[[str], None] = lambda _: None
    """Hears too of each zip that came and could not be used."""

    @property
    def today(self) -> date:
        return market_day(self.now)

    def month(self, month: Month, kind: str) -> None:
        """`kind` is zone or gen."""
        self._forget_deleted(month)
        self.lacking += not self._bring(month, Dataset.DAY_AHEAD, kind)
        if first_day(month) > self.today:
            return
        real_time = self._bring(month, Dataset.HOURLY, kind)
        # The current month always lacks hours, and five-minute files are twelve times the size.
        due = (self.now - _HOURLY_LAG - month_start(month)) // HOUR if self.keeps_up else 0
        wanted = hours_in(month) if month < month_of(self.today) else due
        has_gaps = wanted > 0 and self._hours_held(month, (Dataset.HOURLY,), kind) < wanted
        if has_gaps or not real_time:
            real_time |= self._bring(month, Dataset.FIVE_MINUTE, kind)
        self.lacking += not real_time

    def _bring(self, month: Month, dataset: Dataset, kind: str) -> bool:
        name = f"{first_day(month):%Y%m%d}{dataset.word}_{kind}_csv.zip"
        if not self.refresh and self._has(name, month, dataset, kind):
            return True
        url, path = f"{self.base_url.rstrip('/')}/{dataset.word}/{name}", self.folder / DOWNLOADS / name
        path.parent.mkdir(exist_ok=True)
        if not download(url, path, self.note):
            self.note(f"{url} was not found.")
            return False

        def note(text: str) -> None:
            self.note(text.replace(str(path), url))

        try:
            found = gather(find_files([path], note), import_query(self.locations, self.now), note)
        except BidcreditError as error:
            self._problem(f"{error} It was left out.".replace(str(path), url))
            return False
        finally:
            path.unlink()
        if not any(len(prices.instants) for prices in found.values()):
            # In a month's first hour, that is all that there can be.
            is_due = dataset is Dataset.DAY_AHEAD or self.now > month_start(month) + _HOURLY_LAG
            (self._problem if is_due else self.note)(f"{url} has no prices.")
            return False
        change = store(self.folder, found)
        self.manifest.fetched[name] = self.today
        write_manifest(self.folder, self.manifest)
        self.change, self.zips = self.change.plus(change), self.zips + 1
        self.note(f"{name}: {change}.")
        return True

    def _problem(self, text: str) -> None:
        self.note(text)
        self.on_problem(text)

    def _has(self, name: str, month: Month, dataset: Dataset, kind: str) -> bool:
        if fetched := self.manifest.fetched.get(name):
            return fetched >= first_day(month + 1) + CORRECTIONS
        datasets = (Dataset.HOURLY, dataset) if dataset is Dataset.FIVE_MINUTE else (dataset,)
        return self._hours_held(month, datasets, kind) == hours_in(month)

    def _forget_deleted(self, month: Month) -> None:
        """Deleting a month's file is how a user has it fetched afresh."""
        if not (self.folder / f"{month_name(month)}.parquet").exists():
            for name in [name for name in self.manifest.fetched if name[:6] == f"{first_day(month):%Y%m}"]:
                del self.manifest.fetched[name]

    def _hours_held(self, month: Month, datasets: tuple[Dataset, ...], kind: str) -> int:
        found = dict(read_archive(self.folder, Query(self.locations, datasets), month))
        histories = (history_of(found, Column.LBMP, location) for location in _WITNESSES[kind])
        return min(max(len(each.hours) for each in history) for history in histories)
