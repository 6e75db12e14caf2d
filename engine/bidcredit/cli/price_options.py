"""The options that say what a price file holds, where the file does not."""

import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

from bidcredit.cli.options import with_parameters
from bidcredit.cli.output import progress_bar, say
from bidcredit.errors import BidcreditError
from bidcredit.prices.formats import LBMP_DATASETS, Dataset
from bidcredit.prices.hints import Given, Hints, Market, Stamps, TimeZone
from bidcredit.prices.sources import Found, find_files

_T = TypeVar("_T")
_PANEL = "Files that do not say what they hold"


def _option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, case_sensitive=False, rich_help_panel=_PANEL)


_OPTIONS = {
    "day_ahead": Annotated[
        list[str] | None,
        _option(
            "These hold day-ahead prices: a file, a folder, or a pattern in quotes like 'da-*'.", "FILES"
        ),
    ],
    "real_time": Annotated[list[str] | None, _option("These hold real-time prices.", "FILES")],
    "location": Annotated[str | None, _option("The zone or proxy bus of a file that names none.", "NAME")],
    "time_zone": Annotated[TimeZone | None, _option("The clock that its times keep. EST is all year round.")],
    "stamps": Annotated[Stamps | None, _option("Which end of its hour or interval a time marks.")],
}


class PricePaths(NamedTuple):
    paths: list[Path]
    hints: Hints

    def find(self, wanted: Sequence[Dataset] = LBMP_DATASETS) -> list[Found]:
        return find_files(self.paths, say, wanted, self.hints)


def reads_prices(help: str, *options: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Turns a command's parameter `prices` into PATH... and the `options`, which by default are all."""
    chosen = options or tuple(_OPTIONS)

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def with_prices(paths: list[Path] | None, **arguments: Any) -> None:
            command(
                prices=_price_paths(paths or [], **{name: arguments.pop(name) for name in chosen}),
                **arguments,
            )

        def parameter(name: str, annotation: object) -> inspect.Parameter:
            return inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )

        paths = parameter("paths", Annotated[list[Path] | None, typer.Argument(metavar="PATH", help=help)])
        parameters = [
            paths if each.name == "prices" else each.replace(kind=each.KEYWORD_ONLY)
            for each in inspect.signature(command).parameters.values()
        ]
        return with_parameters(
            with_prices, command, parameters + [parameter(name, _OPTIONS[name]) for name in chosen]
        )

    return decorate


def with_progress(steps: Sequence[_T], label: str = "Reading prices") -> Iterator[_T]:
    with progress_bar(label, len(steps), in_bytes=False) as advance:
        for step in steps:
            yield step
            advance(1)


def _price_paths(
    paths: list[Path], day_ahead: list[str] | None = None, real_time: list[str] | None = None, **others: Any
) -> PricePaths:
    """A file or folder that an option picks need not be given again as a PATH."""
    patterns = [(Market.DAY_AHEAD, each) for each in day_ahead or ()]
    patterns += [(Market.REAL_TIME, each) for each in real_time or ()]
    for market, pattern in patterns:
        if not PurePath(pattern).name and not os.access(pattern, os.F_OK):
            raise BidcreditError(f"--{market}: it is empty. Give a file, a folder or a pattern.")
    paths = paths + [Path(pattern) for _, pattern in patterns if os.access(pattern, os.F_OK)]
    if not paths:
        raise BidcreditError("Missing argument 'PATH...'. Give price files, zips or folders.")
    return PricePaths(paths, Hints(tuple(patterns), Given(**others)))
