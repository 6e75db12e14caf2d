"""`bidcredit worker`."""

import logging
import sys
from enum import StrEnum
from typing import Annotated

import typer

from bidcredit.cli.levels import ALERT_LEVELS
from bidcredit.cli.logs import set_up_logging
from bidcredit.cli.options import (
    AlertLevelsOption,
    AllowUnsafeOption,
    LocationsOption,
    TariffOption,
    connects_to,
    read_address,
    read_alert_levels,
)
from bidcredit.cli.statuses import NO_RESULT
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.settings import Clock, Settings


class LogFormat(StrEnum):
    JSON = "json"
    TEXT = "text"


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
    handover_seconds: Annotated[
        float,
        typer.Option(
            envvar="BIDCREDIT_HANDOVER_SECONDS",
            min=2,
            metavar="SECONDS",
            help="How long a worker that cannot write to Redis keeps its partitions from the others.",
        ),
    ] = 30,
    listen: Annotated[
        str | None,
        typer.Option(
            envvar="BIDCREDIT_LISTEN", metavar="[HOST:]PORT", help="Serve /metrics, /healthz and /readyz."
        ),
    ] = None,
    log_format: Annotated[
        LogFormat | None,
        typer.Option(envvar="BIDCREDIT_LOG_FORMAT", help="Default: text on a terminal, and json elsewhere."),
    ] = None,
    alert_levels: AlertLevelsOption = ALERT_LEVELS,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    allow_unsafe_settings: AllowUnsafeOption = False,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", envvar="BIDCREDIT_VERBOSE", help="Log Faust's and aiokafka's work too."),
    ] = False,
) -> None:
    """Count events from Kafka, keep the totals in Redis and publish each change."""
    import uvloop

    from bidcredit.worker.run import WorkerOptions, run_worker

    as_json = log_format is LogFormat.JSON if log_format else not sys.stderr.isatty()
    set_up_logging(verbose=verbose, as_json=as_json, secrets=settings.secrets)
    options = WorkerOptions(
        rules=load_rules(tariff, locations),
        follow_wall_clock=clock is Clock.WALL,
        session_timeout_seconds=session_timeout,
        handover_seconds=handover_seconds,
        alert_levels=read_alert_levels(alert_levels),
        listen=read_address(listen) if listen else None,
        allow_unsafe_settings=allow_unsafe_settings,
    )
    try:
        uvloop.run(run_worker(settings, options))
    except Exception as error:
        logging.getLogger(__name__).critical("%s", error, exc_info=not isinstance(error, BidcreditError))
        raise typer.Exit(NO_RESULT) from None
