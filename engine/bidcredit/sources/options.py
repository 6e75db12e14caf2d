"""The one set of options by which a command, a route or a Python call chooses its books."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from bidcredit.files.logs import Line
from bidcredit.settings import Settings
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
    """With none, the books are those of the live engine that `settings` name."""
    settings: Settings | None = None
    prices: Sequence[Path] = ()
    estimate: bool = False
    """Turns estimates on by default, and reads `prices` as `prices_posted` events."""
    as_of: datetime | str | None = None
    tariff: FilePath | None = None
    """By default the live engine's own, and for logs the default edition."""
    locations: FilePath | None = None
    sheets: SheetOptions = field(default_factory=SheetOptions)
    stops_at_now: bool = False
    """Whether a sheet's timetable stops at the present, as it must for events that go to a live engine."""
