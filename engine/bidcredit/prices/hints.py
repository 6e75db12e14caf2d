"""What the user says of price files that do not say it themselves."""

import os
from datetime import timedelta
from enum import StrEnum
from pathlib import Path, PurePath
from typing import NamedTuple

from bidcredit.errors import BidcreditError


class Market(StrEnum):
    """Its value is its option's name."""

    DAY_AHEAD = "day-ahead"
    REAL_TIME = "real-time"


class TimeZone(StrEnum):
    NEW_YORK = "America/New_York"
    UTC = "UTC"
    EST = "EST"
    """All year round."""

    @property
    def offset(self) -> timedelta | None:
        return {TimeZone.UTC: timedelta(), TimeZone.EST: timedelta(hours=-5)}.get(self)


class Stamps(StrEnum):
    """Which end of its hour or interval a time marks."""

    BEGINNING = "beginning"
    ENDING = "ending"


class Given(NamedTuple):
    """Of one file."""

    market: Market | None = None
    location: str | None = None
    time_zone: TimeZone | None = None
    stamps: Stamps | None = None


class Hints(NamedTuple):
    patterns: tuple[tuple[Market, str], ...] = ()
    """Each picks out files by their path, their folder, or a pattern for their name."""
    others: Given = Given()
    """For the files that are picked out, or for all if there are no patterns."""

    def about(self, name: str) -> Given:
        if not self.patterns:
            return self.others
        markets = {market for market, pattern in self.patterns if picks(pattern, name)}
        if len(markets) > 1:
            raise BidcreditError(f"{name}: both --day-ahead and --real-time pick it. Narrow one of them.")
        return self.others._replace(market=markets.pop()) if markets else Given()


NO_HINTS = Hints()


def picks(pattern: str, name: str) -> bool:
    """`name` may be that of a zip's member, below the zip's own path."""
    if os.access(pattern, os.F_OK):
        return Path(name).resolve().is_relative_to(Path(pattern).resolve())
    zips = (each for each in PurePath(name).parents if each.suffix.lower() == ".zip")
    return any(each.match(pattern) for each in (PurePath(name), *zips))
