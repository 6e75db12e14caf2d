"""The options by which the desk's commands choose between a log and the live engine."""

from pathlib import Path
from typing import Annotated

import typer

from bidcredit.api import read_as_of
from bidcredit.cli.output import say
from bidcredit.desk.calls import Origin
from bidcredit.desk.desk import Desk
from bidcredit.desk.log_desk import LogDesk
from bidcredit.files.logs import read_logs, total_bytes
from bidcredit.settings import Settings

LogOption = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="Use this log, not the live engine.")
]
DeskTariffOption = Annotated[
    str | None,
    typer.Option(envvar="BIDCREDIT_TARIFF", metavar="EDITION", help="Default: the store's, or nyiso-2017."),
]


def origin_of(
    settings: Settings, logs: list[str] | None, as_of: str | None, tariff: str | None, locations: Path | None
) -> Origin:
    total_bytes(logs or [])
    return Origin(read_logs(logs) if logs else None, settings, read_as_of(as_of), tariff, locations)


def rejections_in(desk: Desk) -> int:
    """Reports the events of a log that were not counted."""
    rejected = desk.rejected if isinstance(desk, LogDesk) else []
    for each in rejected:
        say(str(each))
    return len(rejected)
