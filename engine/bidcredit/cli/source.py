"""How a command chooses its books: logs and sheets, a database, or the live engine."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bidcredit.cli.notes import say
from bidcredit.cli.options import (
    AsOfOption,
    DbOption,
    EstimateOption,
    LocationsOption,
    PricesOption,
    connects_to,
    with_parameters,
)
from bidcredit.settings import Settings
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sources.opening import open_source
from bidcredit.sources.options import Files, SourceOptions
from bidcredit.sources.source import BookSource

if TYPE_CHECKING:
    from bidcredit.desk.desk import Desk

_Command = Callable[..., None]
_LogOption = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="Use this log or bid sheet, not the live engine.")
]
BooksTariffOption = Annotated[
    str | None,
    typer.Option(
        envvar="BIDCREDIT_TARIFF",
        metavar="EDITION",
        help="An edition, or a TOML file. Default: the database's or the store's, or else nyiso-2017.",
    ),
]


_CustomerOption = Annotated[
    str | None,
    typer.Option(
        "--customer", metavar="NAME", help="Whose rows they are, if no column says.", rich_help_panel="Sheets"
    ),
]
_SheetNameOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="What derived bid IDs begin with. Default: the file's name.",
        rich_help_panel="Sheets",
    ),
]
_MappingOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="What a sheet's columns and tabs are, as TOML.", rich_help_panel="Sheets"
    ),
]


def source_of(logs: Sequence[str] | None, *, prices: list[Path] | None = None, **others: Any) -> BookSource:
    """`others` are fields of `SourceOptions`."""
    return open_source(
        SourceOptions(logs=[Files(logs)] if logs else None, prices=prices or (), **others), say
    )


def _sheet_options(
    sheet_customer: _CustomerOption = None,
    sheet_name: _SheetNameOption = None,
    mapping: _MappingOption = None,
) -> SheetOptions:
    """Its parameters are the flags of every command that `reads_sheets`."""
    return SheetOptions(customer=sheet_customer, sheet_name=sheet_name, mapping=mapping)


def reads_sheets(command: _Command) -> _Command:
    """Turns a command's last parameter, `sheets`, into the flags that say how to read them."""
    flags = inspect.signature(_sheet_options).parameters

    def with_options(*settings: Settings, **arguments: Any) -> None:
        sheets = _sheet_options(**{flag: arguments.pop(flag) for flag in flags})
        command(*settings, **arguments, sheets=sheets)

    own = list(inspect.signature(command).parameters.values())[:-1]
    return with_parameters(with_options, command, [*own, *flags.values()])


def alone(sheets: SheetOptions, files: Sequence[str]) -> SheetOptions:
    """For a command that only shows totals, where one sheet needs no customer."""
    return replace(sheets, stands_alone=len(files) == 1)


def _chosen(
    settings: Settings,
    log: _LogOption = None,
    db: DbOption = None,
    prices: PricesOption = None,
    as_of: AsOfOption = None,
    tariff: BooksTariffOption = None,
    locations: LocationsOption = None,
    estimate: EstimateOption = False,
    *,
    sheets: SheetOptions,
) -> BookSource:
    """Its parameters are the flags of every command that `reads_books`."""
    return source_of(
        log,
        settings=settings,
        db=db,
        prices=prices,
        as_of=as_of,
        tariff=tariff,
        locations=locations,
        sheets=sheets,
        estimate=estimate,
    )


def reads_books(*services: str) -> Callable[[_Command], _Command]:
    """Turns a command's first parameter, `source`, into the flags that choose one."""
    settings, *flags = inspect.signature(_chosen).parameters.values()

    def decorate(command: _Command) -> _Command:
        def with_source(settings: Settings, **arguments: Any) -> None:
            # The customer that a command is asked about is the one whose sheet it is given.
            if arguments["sheets"].customer is None:
                arguments["sheets"] = replace(arguments["sheets"], customer=arguments.get("customer"))
            command(_chosen(settings, **{flag.name: arguments.pop(flag.name) for flag in flags}), **arguments)

        own = list(inspect.signature(command).parameters.values())[1:]
        return connects_to(*services)(
            reads_sheets(with_parameters(with_source, command, [settings, *own, *flags]))
        )

    return decorate


def report_on_log(desk: "Desk") -> int:
    """Says what a log's reading left out or found odd. Returns how many of its events were rejected."""
    for text in (*map(str, desk.left_out), *(each.text for each in desk.warnings)):
        say(text)
    return len(desk.left_out)
