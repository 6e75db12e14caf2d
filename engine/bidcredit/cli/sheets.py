"""`bidcredit template` and `bidcredit convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import (
    Format,
    FormatOption,
    InputsArgument,
    LocationsOption,
    PricesOption,
    RejectedOption,
    TariffOption,
)
from bidcredit.cli.output import json_lines_to, open_for_writing, say, show, show_json, show_table
from bidcredit.cli.results import Rejections, counted
from bidcredit.cli.source import alone, reads_sheets, source_of
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.editions import DEFAULT
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import without_refused
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sheets.preview import FilePreview, TablePreview
from bidcredit.sheets.template import as_csv, as_xlsx
from bidcredit.sources.source import BookSource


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


@reads_sheets
def convert(
    files: InputsArgument,
    prices: PricesOption = None,
    rejected: RejectedOption = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show how each sheet is understood, in place of its events.")
    ] = False,
    output: FormatOption = Format.TABLE,
    *,
    sheets: SheetOptions,
) -> None:
    """Print the events in bid sheets, as JSON Lines."""
    sheets = alone(sheets, files) if preview else sheets
    books = source_of(files, prices=prices, tariff=tariff, locations=locations, sheets=sheets)
    books.total_bytes()
    with json_lines_to(rejected, files) as write_rejected:
        rejections = Rejections(write_rejected)
        if preview:
            _preview(books, rejections, output)
        else:
            _write_events(books, rejections)
    if rejections.count:
        raise typer.Exit(INCOMPLETE)


def _write_events(books: BookSource, rejections: Rejections) -> None:
    count = 0
    for source, raw in without_refused(books.lines(), rejections):
        try:
            parse_event(raw, books.rules)
        except Refusal as refusal:
            rejections(RejectedEvent.of(refusal, source, raw))
        else:
            sys.stdout.buffer.write(raw + b"\n")
            count += 1
    sys.stdout.buffer.flush()
    say(f"Wrote {counted(count, 'event')}. Rejected {rejections.count:,}.")


def _preview(books: BookSource, rejections: Rejections, output: Format) -> None:
    whole = FilePreview([], [], [])
    for each in books.previews():
        whole.tables += each.tables
        whole.ignored += each.ignored
        whole.rejected += each.rejected
    if output is Format.JSON:
        show_json(whole)
    else:
        # A template has many tabs with no rows.
        for table in [each for each in whole.tables if each.rows_in or not each.holds] or whole.tables:
            _show(table)
    for rejected in whole.rejected:
        rejections(rejected)


def _show(table: TablePreview) -> None:
    show(f"{table.name}: {table.holds or 'NOT READ'}, under the header on line {table.header_line}")
    if table.holds:
        rows = [[each.heading, each.read_as or "not used"] for each in table.columns]
        rows += [["(none)", f"{column}: {value}"] for column, value in table.given.items()]
        show_table(["Column", "Read as"], rows, text_columns=2)
    mwh = "" if table.mwh_in is None else f" MWh: {table.mwh_in:,} in, {table.mwh_out:,} out."
    show(f"Rows: {table.rows_in:,} in, {table.rows_out:,} out.{mwh} Events: {table.events:,}.")
    show()
