"""`bidcredit derive`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption, LocationsOption, TariffOption
from bidcredit.cli.output import say, show_json, show_table
from bidcredit.cli.price_options import PricePaths, reads_prices, with_progress
from bidcredit.cli.results import Rejections, conclude
from bidcredit.cli.source import reads_sheets, source_of
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.events.values import read_month, read_time
from bidcredit.files.arguments import read_option
from bidcredit.files.logs import without_refused
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.tariff.calendar import NEW_YORK, parse_month

app = typer.Typer(help="Turn NYISO's files into events, for `replay -` or `feed -`.", no_args_is_help=True)

_AtOption = Annotated[str | None, typer.Option(metavar="TIME", help="Date the events at TIME, not now.")]
_reads_day_ahead = reads_prices("Zonal and generator damlbmp files, zips or folders.", "day_ahead")


@app.command()
def auction(
    paths: Annotated[
        list[Path], typer.Argument(metavar="REPORT...", help="A Summary of Awards or Nodal Price report.")
    ],
    final: Annotated[
        bool | None, typer.Option("--final/--not-final", help="Required: whether the round is the last.")
    ] = None,
    customer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose awards the --line rows are.")
    ] = None,
    lines: Annotated[
        list[int] | None,
        typer.Option("--line", metavar="N", help="A Bid row's line in the file. Repeat it for each award."),
    ] = None,
    at: _AtOption = None,
) -> None:
    """A TCC auction's clearing prices, and your own awards, from its reports."""
    from bidcredit.derive.auction import award_events, price_events
    from bidcredit.files.tcc_reports import read_report

    if final is None:
        raise BidcreditError("A report does not say if its round is the last. Give --final or --not-final.")
    if bool(customer) != bool(lines):
        raise BidcreditError("A report names no customer. Give --customer and --line together, or neither.")
    if lines and len(paths) > 1:
        raise BidcreditError("--line counts the lines of one file. Give one report with it.")
    dated, rules = _read_at(at), load_rules()
    reports = [read_report(path, say) for path in paths]
    events = list(price_events(reports, final, dated, rules))
    if customer and lines:
        events += award_events(reports[0], customer, lines, dated, rules, say)
    _show_events(events)


@app.command()
@_reads_day_ahead
@reads_sheets
def rents(
    prices: PricePaths,
    logs: Annotated[
        list[str], typer.Option("--log", metavar="LOG", help="Events with the awards. - is standard input.")
    ],
    at: _AtOption = None,
    tariff: TariffOption = DEFAULT,
    *,
    sheets: SheetOptions,
) -> None:
    """Daily congestion rents on each TCC in a log, from day-ahead prices."""
    from bidcredit.derive.awards import current_awards
    from bidcredit.derive.rents import DATASETS, rent_events

    source = source_of(logs, tariff=tariff, sheets=sheets)
    dated, rules, rejections = _read_at(at), source.rules, Rejections()
    awards = current_awards(without_refused(source.lines(), rejections), rules, rejections)
    if not awards:
        raise BidcreditError(f"{', '.join(logs)}: no TCC is held. Give a log that has tcc_awarded events.")
    events = list(rent_events(awards, with_progress(prices.find(DATASETS)), dated, rules, say))
    if not events:
        raise BidcreditError("No TCC has a complete day at both ends. Give damlbmp files for those days.")
    _show_events(events)
    conclude((), rejections.count)


@app.command()
@reads_prices("damasp and rtasp files, OASIS reports, zips or folders.", "day_ahead", "real_time")
def ancillary(
    prices: PricePaths,
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="Either month of the period observed.")],
    at: _AtOption = None,
    tariff: TariffOption = DEFAULT,
) -> None:
    """A two-month period's reserve and regulation price differentials."""
    from bidcredit.derive.ancillary import DATASETS, differentials_event

    number = parse_month(read_option("month", month, read_month))
    dated, rules = _read_at(at), load_rules(tariff)
    _show_events([differentials_event(with_progress(prices.find(DATASETS)), number, dated, rules, say)])


@app.command()
@_reads_day_ahead
def reference(prices: PricePaths, at: _AtOption = None) -> None:
    """Each complete month's mean day-ahead price at the Reference Bus."""
    from bidcredit.derive.reference import DATASETS, reference_events

    dated = _read_at(at)
    events = list(reference_events(with_progress(prices.find(DATASETS)), dated, load_rules(), say))
    if not events:
        raise BidcreditError("No month is complete. Give damlbmp files for every day of a month.")
    _show_events(events)


@app.command()
def gas(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Daily or monthly spot prices, from FRED or EIA.")
    ],
    at: _AtOption = None,
    output: FormatOption = Format.JSON,
) -> None:
    """Each complete month's average Henry Hub spot price."""
    from bidcredit.derive.gas import gas_events

    events = list(gas_events(paths, _read_at(at), load_rules(), say))
    if not events:
        raise BidcreditError("No month is complete. Give a price for each month, or for each trading day.")
    if output is Format.JSON:
        _show_events(events)
    else:
        show_table(["Month", "Spot, $/MMBtu"], [[event["month"], str(event["price"])] for event in events])


@app.command()
def rates(
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="Group, location and rate, as CSV or xlsx.")],
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month whose bids the rates are for.")],
    at: _AtOption = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
) -> None:
    """A month's support rates, from a sheet of those that the ISO posted."""
    from bidcredit.derive.posted_rates import rates_event
    from bidcredit.files.text import read_bytes

    number = parse_month(read_option("month", month, read_month))
    dated, rules = _read_at(at), load_rules(tariff, locations)
    _show_events([rates_event(read_bytes(sheet), str(sheet), number, dated, rules, say)])


def _read_at(at: str | None) -> datetime:
    return datetime.now(NEW_YORK) if at is None else read_option("at", at, read_time)


def _show_events(events: Sequence[Mapping[str, object]]) -> None:
    """Only once all are made, so that an error cannot leave a part of them in a pipe."""
    for event in events:
        show_json(event)
