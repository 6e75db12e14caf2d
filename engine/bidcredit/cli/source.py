"""How a command chooses its books: logs and sheets, or the live engine."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bidcredit.cli.notes import say
from bidcredit.cli.options import AsOfOption, LocationsOption, PricesOption, connects_to, with_parameters
from bidcredit.settings import Settings
from bidcredit.sources.opening import open_source
from bidcredit.sources.options import Files, SourceOptions
from bidcredit.sources.source import BookSource

if TYPE_CHECKING:
    from bidcredit.desk.desk import Desk

_Command = Callable[..., None]
_LogOption = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="Use this log or bid sheet, not the live engine.")
]
_TariffOption = Annotated[
    str | None,
    typer.Option(envvar="BIDCREDIT_TARIFF", metavar="EDITION", help="Default: the store's, or nyiso-2017."),
]


def source_of(logs: Sequence[str] | None, *, prices: list[Path] | None = None, **others: Any) -> BookSource:
    """`others` are fields of `SourceOptions`."""
    return open_source(
        SourceOptions(logs=[Files(logs)] if logs else None, prices=prices or (), **others), say
    )


def _chosen(
    settings: Settings,
    log: _LogOption = None,
    prices: PricesOption = None,
    as_of: AsOfOption = None,
    tariff: _TariffOption = None,
    locations: LocationsOption = None,
) -> BookSource:
    """Its parameters are the flags of every command that `reads_books`."""
    return source_of(log, settings=settings, prices=prices, as_of=as_of, tariff=tariff, locations=locations)


def reads_books(*services: str) -> Callable[[_Command], _Command]:
    """Turns a command's first parameter, `source`, into the flags that choose one."""
    settings, *flags = inspect.signature(_chosen).parameters.values()

    def decorate(command: _Command) -> _Command:
        def with_source(settings: Settings, **arguments: Any) -> None:
            command(_chosen(settings, **{flag.name: arguments.pop(flag.name) for flag in flags}), **arguments)

        own = list(inspect.signature(command).parameters.values())[1:]
        return connects_to(*services)(with_parameters(with_source, command, [settings, *own, *flags]))

    return decorate


def report_on_log(desk: "Desk") -> int:
    """Says what a log's reading left out or found odd. Returns how many of its events were rejected."""
    for text in (*map(str, desk.left_out), *(each.text for each in desk.warnings)):
        say(text)
    return len(desk.left_out)
