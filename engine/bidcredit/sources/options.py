"""The one set of options by which a command, a route or a Python call chooses its books."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from bidcredit.files.logs import Line
from bidcredit.settings import Clock, Settings
from bidcredit.sheets.mapping import SheetOptions

FilePath: TypeAlias = str | PathLike[str]


@dataclass(frozen=True)
class Files:
    """Logs and bid sheets that are read together: first the logs, then the sheets' events in time order."""

    paths: Sequence[str | Path]


Log: TypeAlias = Files | Iterable[Line]


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    logs: Sequence[Log] | None = None
    """With none, the books are those of `db`, or else of the live engine that `settings` name."""
    db: FilePath | None = None
    creates_db: bool = False
    clock: Clock | None = None
    """By default the database's own, and for a new one the wall clock."""
    settings: Settings | None = None
    prices: Sequence[Path] = ()
    estimate: bool = False
    """Turns estimates on by default, and reads `prices` as `prices_posted` events."""
    as_of: datetime | str | None = None
    tariff: FilePath | None = None
    """By default the database's or the live engine's own, and for logs the default edition."""
    locations: FilePath | None = None
    sheets: SheetOptions = field(default_factory=SheetOptions)
    feed_id: str | None = None
    """For logs that are fed. By default it comes from their contents and these options."""
    stops_at_now: bool = False
    """Whether a sheet's timetable stops at the present, as it must for events that go to a live engine."""
