"""`bidcredit backtest`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from bidcredit.backtest.page import as_page
from bidcredit.backtest.results import Backtest
from bidcredit.backtest.wording import HEADINGS, KEY, TITLES, rows_of, summary_of
from bidcredit.cli.options import Format, FormatOption, LocationsOption, TariffOption
from bidcredit.cli.output import open_for_writing, progress_bar, say, show, show_json, show_table
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.tariff.notes import tariff_notes

_T = TypeVar("_T")


def backtest(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="NYISO price files, zips or folders.")
    ],
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report with charts.")
    ] = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show how often each month's losses passed the support rates that earlier months give."""
    from bidcredit.backtest.run import run_backtest
    from bidcredit.prices.history import load_history
    from bidcredit.prices.sources import find_files

    if html and html.suffix.lower() not in (".html", ".htm"):
        raise BidcreditError("--html: give a name that ends in .html.")
    if html and not html.parent.is_dir():
        raise BidcreditError(f"--html: there is no folder {html.parent}. Give another path.")
    rules = load_rules(tariff, locations)
    for text in tariff_notes(rules):
        say(text)
    history = load_history(_with_progress("Reading prices", find_files(paths, say)), rules.locations, say)
    result = run_backtest(history, rules, lambda months: _with_progress("Testing months", months))
    for note in result.notes:
        say(note)
    if html:
        with open_for_writing(html) as file:
            file.write(as_page(result))
    if output is Format.JSON:
        show_json(result)
    else:
        _show_tables(result)


def _with_progress(label: str, steps: Sequence[_T]) -> Iterator[_T]:
    with progress_bar(label, len(steps), in_bytes=False) as advance:
        for step in steps:
            yield step
            advance(1)


def _show_tables(result: Backtest) -> None:
    """The summary comes last, where it stays on the screen."""
    tables = {TITLES[name]: rows_of(chart.groups) for name, chart in result.charts.items()}
    tables |= {"Month": rows_of(result.months), "Chart": summary_of(result)}
    for title, rows in tables.items():
        show_table([title, *HEADINGS], rows)
        show()
    for sentence in KEY.replace(". ", ".\n").splitlines():
        show(sentence)
