"""Options that several commands share."""

import inspect
import re
from collections.abc import Callable
from dataclasses import fields
from decimal import Decimal
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from bidcredit.errors import BidcreditError
from bidcredit.settings import Clock, Settings


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", help="With json, standard output is only the result.")
]
TariffOption = Annotated[
    str,
    typer.Option(
        envvar="BIDCREDIT_TARIFF",
        metavar="EDITION",
        help="nyiso-2010, nyiso-2015, nyiso-2017, nyiso-2023, or a TOML file that extends one.",
    ),
]
LocationsOption = Annotated[
    Path | None,
    typer.Option(envvar="BIDCREDIT_LOCATIONS", metavar="FILE", help="More proxy buses and aliases, as TOML."),
]
AsOfOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Take the events up to TIME and set every clock to it.")
]
AlertLevelsOption = Annotated[
    str, typer.Option(envvar="BIDCREDIT_ALERT_LEVELS", metavar="PERCENTS", help="Utilisations to alert at.")
]
AllowUnsafeOption = Annotated[
    bool,
    typer.Option(
        "--allow-unsafe-settings",
        envvar="BIDCREDIT_ALLOW_UNSAFE_SETTINGS",
        help="Run even if Kafka may delete input records, or Redis may evict keys.",
    ),
]
InputsArgument = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="Logs in JSON Lines, or bid sheets. - is standard input."),
]
PricesOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="PATH", help="Fill in missing prices and support rates from NYISO's price files."),
]
EstimateOption = Annotated[
    bool, typer.Option("--estimate", help="Let --prices stand in for results, and take weekly bills as paid.")
]
DbOption = Annotated[
    Path | None,
    typer.Option(
        envvar="BIDCREDIT_DB", metavar="FILE", help="Use this database in place of Kafka and Redis."
    ),
]
DbClockOption = Annotated[
    Clock | None,
    typer.Option(
        envvar="BIDCREDIT_CLOCK", help="A new database's clock. Default: wall. events is for history."
    ),
]
RejectedOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write each rejected event, with its original, here.")
]


def read_alert_levels(text: str) -> tuple[Decimal, ...]:
    levels = [level.strip().removesuffix("%") for level in text.split(",")]
    if not all(re.fullmatch(r"[0-9]{1,4}(\.[0-9]{1,2})?", level) and Decimal(level) >= 1 for level in levels):
        raise BidcreditError("--alert-levels: give percentages of 1 or more, such as 80,100.")
    return tuple(sorted(set(map(Decimal, levels))))


def read_address(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not (port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise BidcreditError("--listen: write it as PORT, for the loopback address, or as HOST:PORT.")
    return host.strip("[]") or "127.0.0.1", int(port)


def connects_to(*services: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Turns a command's first parameter, `settings`, into a flag and a variable for each relevant field."""
    chosen = [field for field in fields(Settings) if field.name.startswith(("prefix", *services))]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def with_settings(context: typer.Context, **arguments: Any) -> None:
            if "db" in arguments:
                arguments["db"] = _chosen_database(context, arguments, [field.name for field in chosen])
                # A database has rules of its own, which only a choice of others contradicts.
                if arguments["db"] and _origin(context, "tariff") == "DEFAULT":
                    arguments["tariff"] = None
            command(Settings(**{field.name: arguments.pop(field.name) for field in chosen}), **arguments)

        parameters = list(inspect.signature(command).parameters.values())[1:]
        parameters.append(
            inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
        )
        for field in chosen:
            option = typer.Option(
                envvar=f"BIDCREDIT_{field.name.upper()}",
                help=field.metadata["help"],
                case_sensitive=False,
                rich_help_panel="Connection",
            )
            parameters.append(
                inspect.Parameter(
                    field.name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=field.default,
                    annotation=Annotated[field.type, option],
                )
            )
        return with_parameters(with_settings, command, parameters)

    return decorate


def _chosen_database(context: typer.Context, arguments: dict[str, Any], connection: list[str]) -> Any:
    """A flag outranks a variable, so BIDCREDIT_DB gives way to --log and to a flag such as --kafka."""

    def flags(*names: str) -> list[str]:
        return [f"--{name.replace('_', '-')}" for name in names if _origin(context, name) == "COMMANDLINE"]

    rivals = flags("log", *connection)
    if rivals and flags("db"):
        raise BidcreditError(f"Give --db or {rivals[0]}, but not both.")
    db = None if rivals else arguments["db"]
    if db is None and (needy := flags("clock", "withdraw_missing")):
        raise BidcreditError(f"{needy[0]} is for a database. Give --db with it, or leave it out.")
    return db


def _origin(context: typer.Context, name: str) -> str | None:
    source = context.get_parameter_source(name)
    return source.name if source else None


def with_parameters(
    wrapper: Callable[..., None], command: Callable[..., None], parameters: list[inspect.Parameter]
) -> Callable[..., None]:
    """The wrapper under the command's name and help, with the parameters from which Typer makes flags."""
    wrapper = wraps(command)(wrapper)
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
