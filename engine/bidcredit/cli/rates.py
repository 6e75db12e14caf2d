"""`bidcredit rates`."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption, LocationsOption, TariffOption, connects_to
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.cli.price_options import PricePaths, reads_prices, with_progress
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.events.messages import Source, encode
from bidcredit.events.values import read_month, read_time
from bidcredit.files.arguments import read_option
from bidcredit.settings import Settings
from bidcredit.tariff.calendar import NEW_YORK, month_start, parse_month
from bidcredit.tariff.groups import Groups
from bidcredit.tariff.notes import tariff_notes
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import Cents, dollars


@reads_prices("Price files, zips, folders or an archive.")
@connects_to("kafka")
def rates(
    settings: Settings,
    prices: PricePaths,
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month whose bids the rates are for.")],
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Date the table at TIME, not now, for use with --as-of."),
    ] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Also send the table to Kafka.")] = False,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Compute a month's support rates from NYISO's day-ahead and real-time prices."""
    from bidcredit.prices.history import load_history
    from bidcredit.prices.rates import compute_rates
    from bidcredit.prices.report import describe_history

    number = parse_month(read_option("month", month, read_month))
    dated = read_option("at", at, read_time) if at else None
    rules = load_rules(tariff, locations)
    table = compute_rates(load_history(with_progress(prices.find()), rules.locations, say), number, rules)
    event = table.event(dated or datetime.now(NEW_YORK))
    for line in (*describe_history(table, rules), *tariff_notes(rules, month_start(number))):
        say(line)
    if publish:
        _publish(settings, encode(event), rules)
    if output is Format.JSON:
        show_json(event)
    else:
        show(f"Support rates for {month}, in $/MWh. A dash is a group with no history.")
        _show_charts(table.virtual, table.external, rules)


def _publish(settings: Settings, event: bytes, rules: Rules) -> None:
    import asyncio

    from bidcredit.stream.feed import send_event

    asyncio.run(send_event(settings, event, Source("rates", 1), rules))
    say("Published the table.")


def _show_charts(
    virtual: Mapping[str, Cents], external: Mapping[str, Mapping[str, Cents]], rules: Rules
) -> None:
    """Laid out as the tariff's charts are."""

    def rate(rates: Mapping[str, Cents], group: str) -> str:
        return f"{dollars(rates[group]):,}" if group in rates else "-"

    def show_chart(title: str, groups: Groups, headings: list[str], cells: list[list[str]]) -> None:
        labels = [f"{row.season} {row.hours}" for row in groups.chart.rows]
        show()
        show_table([title, *headings], [[label, *row] for label, row in zip(labels, cells, strict=True)])

    for title, groups in (("Imports", rules.ipd), ("Exports", rules.epd)) if external else ():
        cells = [[row[None], *(rate(bus, row[None]) for bus in external.values())] for row in groups.rows]
        show_chart(title, groups, ["Group", *external], cells)
    for title, groups in (("Virtual supply", rules.vsg), ("Virtual load", rules.vlg)) if virtual else ():
        named = [[row[zones[0]] for zones in groups.columns.values()] for row in groups.rows]
        cells = [[f"{group} {rate(virtual, group):>7}" for group in row] for row in named]
        show_chart(title, groups, list(groups.columns), cells)
