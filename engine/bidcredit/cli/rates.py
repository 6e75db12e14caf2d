"""`bidcredit rates`."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.api import check_edition, read_option
from bidcredit.cli.options import Format, FormatOption, LocationsOption, TariffOption, connects_to
from bidcredit.cli.output import progress_bar, say, show, show_json, show_table
from bidcredit.errors import BidcreditError
from bidcredit.events.fields import read_month, read_time
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.files.locations import load_locations
from bidcredit.settings import Settings
from bidcredit.tariff import EDITION, groups
from bidcredit.tariff.calendar import NEW_YORK, parse_month
from bidcredit.tariff.locations import Locations
from bidcredit.tariff.units import Cents, dollars


@connects_to("kafka")
def rates(
    settings: Settings,
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="NYISO price files, zips or folders.")
    ],
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month whose bids the rates are for.")],
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Date the table at TIME, not now, for use with --as-of."),
    ] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Also send the table to Kafka.")] = False,
    tariff: TariffOption = EDITION,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Compute a month's support rates from NYISO's day-ahead and real-time prices."""
    from bidcredit.prices.history import load_history
    from bidcredit.prices.rates import compute_rates
    from bidcredit.prices.report import describe_history
    from bidcredit.prices.sources import find_files

    check_edition(tariff)
    number = parse_month(read_option("month", month, read_month))
    dated = read_option("at", at, read_time) if at else None
    known = load_locations(locations)
    table = compute_rates(load_history(_with_progress(find_files(paths, say)), known, say), number)
    event = table.event(dated or datetime.now(NEW_YORK))
    for line in describe_history(table):
        say(line)
    if publish:
        _publish(settings, encode(event), known)
    if output is Format.JSON:
        show_json(event)
    else:
        show(f"Support rates for {month}, in $/MWh. A dash is a group with no history.")
        _show_charts(table.virtual, table.external)


def _with_progress(files: list[Path]) -> Iterator[Path]:
    with progress_bar("Reading prices", len(files), in_bytes=False) as advance:
        for file in files:
            yield file
            advance(1)


def _publish(settings: Settings, event: bytes, locations: Locations) -> None:
    import asyncio

    from bidcredit.stream.feed import Pace, feed

    rejected: list[RejectedEvent] = []
    asyncio.run(feed(settings, [(Source("rates", 1), event)], locations, rejected.append, Pace()))
    if rejected:
        raise BidcreditError(f"The table was not published: {rejected[0].message}")
    say("Published the table.")


def _show_charts(virtual: Mapping[str, Cents], external: Mapping[str, Mapping[str, Cents]]) -> None:
    """Laid out as the tariff's charts are."""

    def rate(rates: Mapping[str, Cents], group: str) -> str:
        return f"{dollars(rates[group]):,}" if group in rates else "-"

    for title, chart in (("Imports", groups.ipd), ("Exports", groups.epd)) if external else ():
        show()
        show_table(
            [title, "Group", *external],
            [
                [str(row), chart(row), *(rate(bus, chart(row)) for bus in external.values())]
                for row in groups.ROWS
            ],
            text_columns=2,
        )
    for title, zonal in (("Virtual supply", groups.vsg), ("Virtual load", groups.vlg)) if virtual else ():
        cells = [[zonal(row, zone) for zone in groups.COLUMN_ZONES.values()] for row in groups.ROWS]
        show()
        show_table(
            [title, *groups.COLUMN_ZONES],
            [
                [str(row), *(f"{group:<6} {rate(virtual, group):>7}" for group in named)]
                for row, named in zip(groups.ROWS, cells, strict=True)
            ],
        )
