"""`bidcredit worker`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import LocationsOption, TariffOption, connects_to
from bidcredit.cli.output import set_up_logging
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.settings import Settings


class Clock(StrEnum):
    WALL = "wall"
    EVENTS = "events"


@connects_to("kafka", "redis")
def worker(
    settings: Settings,
    clock: Annotated[
        Clock,
        typer.Option(
            envvar="BIDCREDIT_CLOCK", help="wall publishes the time each minute. events is for history."
        ),
    ] = Clock.WALL,
    session_timeout: Annotated[
        float,
        typer.Option(
            envvar="BIDCREDIT_SESSION_TIMEOUT",
            min=6,
            metavar="SECONDS",
            help="How long Kafka waits for a silent worker before others take its partitions.",
        ),
    ] = 20,
    heartbeat_file: Annotated[
        Path | None,
        typer.Option(
            envvar="BIDCREDIT_HEARTBEAT_FILE", metavar="FILE", help="Touched each second while working."
        ),
    ] = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", envvar="BIDCREDIT_VERBOSE", help="Log Faust's and aiokafka's work too."),
    ] = False,
) -> None:
    """Count events from Kafka, keep the totals in Redis and publish each change."""
    import asyncio

    from bidcredit.stream.worker import WorkerOptions, run_worker

    set_up_logging(verbose=verbose)
    options = WorkerOptions(
        rules=load_rules(tariff, locations),
        follow_wall_clock=clock is Clock.WALL,
        session_timeout_seconds=session_timeout,
        heartbeat_file=heartbeat_file,
    )
    asyncio.run(run_worker(settings, options))
