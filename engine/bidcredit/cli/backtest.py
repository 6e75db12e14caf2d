"""`bidcredit backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from bidcredit.backtest.page import as_page
from bidcredit.backtest.results import Backtest
from bidcredit.backtest.wording import HEADINGS, KEY, TITLES, rows_of, summary_of
from bidcredit.cli.options import Format, FormatOption, LocationsOption, TariffOption
from bidcredit.cli.output import open_for_writing, say, show, show_json, show_table
from bidcredit.cli.price_options import PricePaths, reads_prices, with_progress
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.tariff.notes import tariff_notes


@reads_prices("NYISO price files, zips or folders.")
def backtest(
    prices: PricePaths,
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

    if html and html.suffix.lower() not in (".html", ".htm"):
        raise BidcreditError("--html: give a name that ends in .html.")
    if html and not html.parent.is_dir():
        raise BidcreditError(f"--html: there is no folder {html.parent}. Give another path.")
    rules = load_rules(tariff, locations)
    for text in tariff_notes(rules):
        say(text)
    history = load_history(with_progress(prices.find()), rules.locations, say)
    result = run_backtest(history, rules, lambda months: with_progress(months, "Testing months"))
    for note in result.notes:
        say(note)
    if html:
        with open_for_writing(html) as file:
            file.write(as_page(result))
    if output is Format.JSON:
        show_json(result)
    else:
        _show_tables(result)


def _show_tables(result: Backtest) -> None:
    """The summary comes last, where it stays on the screen."""
    tables = {TITLES[name]: rows_of(chart.groups) for name, chart in result.charts.items()}
    tables |= {"Month": rows_of(result.months), "Chart": summary_of(result)}
    for title, rows in tables.items():
        show_table([title, *HEADINGS], rows)
        show()
    for sentence in KEY.replace(". ", ".\n").splitlines():
        show(sentence)
