"""`bidcredit template` and `bidcredit convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import InputsArgument, LocationsOption, PricesOption, RejectedOption, TariffOption
from bidcredit.cli.output import json_lines_to, open_for_writing, say
from bidcredit.cli.results import Rejections, counted
from bidcredit.cli.source import source_of
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.editions import DEFAULT
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import without_refused
from bidcredit.sheets.template import as_csv, as_xlsx


def template(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, ending in .csv or .xlsx.")],
) -> None:
    """Write a starter bid sheet, with made-up rows."""
    write = {".csv": as_csv, ".xlsx": as_xlsx}.get(file.suffix.lower())
    if write is None:
        raise BidcreditError(f"{file}: a template is CSV or xlsx. End its name in .csv or .xlsx.")
    if file.exists():
        raise BidcreditError(f"{file} is there already. Give another name, or remove it.")
    with open_for_writing(file) as opened:
        opened.write(write())
    say(f"Wrote {file}. Put your bids in place of its rows, then: bidcredit replay {file} --prices PATH")


def convert(
    files: InputsArgument,
    prices: PricesOption = None,
    rejected: RejectedOption = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
) -> None:
    """Print the events in bid sheets, as JSON Lines."""
    books = source_of(files, prices=prices, tariff=tariff, locations=locations)
    rules, count = books.rules, 0
    books.total_bytes()
    with json_lines_to(rejected, files) as write_rejected:
        rejections = Rejections(write_rejected)
        for source, raw in without_refused(books.lines(), rejections):
            try:
                parse_event(raw, rules)
            except Refusal as refusal:
                rejections(RejectedEvent.of(refusal, source, raw))
            else:
                sys.stdout.buffer.write(raw + b"\n")
                count += 1
    sys.stdout.buffer.flush()
    say(f"Wrote {counted(count, 'event')}. Rejected {rejections.count:,}.")
    if rejections.count:
        raise typer.Exit(INCOMPLETE)
