"""Where a command's events come from: logs and sheets, or the live engine."""

from pathlib import Path
from typing import Annotated

import typer

from bidcredit.calls import Origin
from bidcredit.cli.output import say
from bidcredit.counting.replay import read_as_of
from bidcredit.desk.desk import Desk
from bidcredit.desk.log_desk import LogDesk
from bidcredit.files.logs import total_bytes
from bidcredit.settings import Settings
from bidcredit.sheets.reader import EventReader
from bidcredit.tariff.rules import Rules

LogOption = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="Use this log or bid sheet, not the live engine.")
]
DeskTariffOption = Annotated[
    str | None,
    typer.Option(envvar="BIDCREDIT_TARIFF", metavar="EDITION", help="Default: the store's, or nyiso-2017."),
]


def inputs_with(prices: list[Path] | None, rules: Rules, *, live: bool = False) -> EventReader:
    if not prices:
        return EventReader(say, live=live)
    from bidcredit.sheets.prices import PriceFiles

    return EventReader(say, PriceFiles(prices, rules, say), live=live)


def origin_of(
    settings: Settings,
    logs: list[str] | None,
    as_of: str | None,
    tariff: str | None,
    locations: Path | None,
    inputs: EventReader | None = None,
) -> Origin:
    total_bytes(logs or [])
    lines = (inputs or EventReader(say)).lines(logs) if logs else None
    return Origin(lines, settings, read_as_of(as_of), tariff, locations)


def rejections_in(desk: Desk) -> int:
    """Reports the events of a log that were not counted."""
    rejected = desk.rejected if isinstance(desk, LogDesk) else []
    for each in rejected:
        say(str(each))
    return len(rejected)
