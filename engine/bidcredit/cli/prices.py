"""`bidcredit prices`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption, LocationsOption
from bidcredit.cli.output import progress_bar, say, show, show_json, show_table
from bidcredit.cli.price_options import PricePaths, reads_prices, with_progress
from bidcredit.cli.price_update import update
from bidcredit.errors import BidcreditError
from bidcredit.events.values import read_month
from bidcredit.files.arguments import read_option
from bidcredit.files.locations import load_locations
from bidcredit.price_updates.journal import feeds_a_book
from bidcredit.price_updates.site import NYISO_URL, check_url
from bidcredit.prices.gaps import list_runs, name_hour, name_time
from bidcredit.prices.sources import MANIFEST
from bidcredit.tariff.calendar import Month, market_day, month_name, month_of, parse_month

app = typer.Typer(
    help="Bring a book's prices up to date, or keep an archive that serves as a price PATH.",
    no_args_is_help=True,
)

_Archive = Annotated[Path, typer.Argument(metavar="ARCHIVE", help="The archive's folder.")]
_MARKETS = {"day_ahead": "Day-ahead", "real_time": "Real-time", "rtc": "RTC"}

app.command()(update)


@app.command("import")
@reads_prices("Price files, zips or folders.")
def import_files(
    archive: _Archive,
    prices: PricePaths,
    locations: LocationsOption = None,
) -> None:
    """Add price files to an archive, making it if need be. Their prices replace those that it has."""
    from bidcredit.prices.archive import check_destination, import_query, store, writing
    from bidcredit.prices.gather import gather

    check_destination(archive)
    # Its own older prices would dispute the newer ones.
    files = [file for file in prices.find() if not _is_manifest_of(archive, file.path)]
    # What a book takes from its archive settles positions, so none of that may be for part of an hour.
    now = time.time_ns() // 1000 if feeds_a_book(archive) else None
    found = gather(with_progress(files), import_query(load_locations(locations), now), say)
    if not any(len(each.instants) for each in found.values()):
        raise BidcreditError("No prices were found. Give NYISO's files, or OASIS or gridstatus exports.")
    with writing(archive):
        show(f"{archive}: {store(archive, found)}.")


@app.command()
def fetch(
    archive: _Archive,
    first: Annotated[
        str | None, typer.Option("--from", metavar="YYYY-MM", help="By default, the archive's first month.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="YYYY-MM", help="By default, this month.")
    ] = None,
    generators: Annotated[
        bool, typer.Option("--generators", help="Also the large generator files, for the other proxy buses.")
    ] = False,
    refresh: Annotated[bool, typer.Option("--refresh", help="Also the months that it already has.")] = False,
    base_url: Annotated[str, typer.Option(metavar="URL", help="NYISO's site, or a mirror.")] = NYISO_URL,
    locations: LocationsOption = None,
) -> None:
    """Download the months that an archive lacks from NYISO. Run it again to carry on."""
    from bidcredit.prices.archive import writing
    from bidcredit.prices.fetch import Fetch

    check_url(base_url, "--base-url")
    now, known = time.time_ns() // 1000, load_locations(locations)
    months = _months(archive, first, last, month_of(market_day(now)))
    with writing(archive) as manifest, progress_bar("Months", len(months), in_bytes=False) as advance:
        run = Fetch(archive, manifest, base_url, known, now, refresh, say)
        for month in months:
            for kind in ("zone", "gen") if generators else ("zone",):
                run.month(month, kind)
            advance(1)
    show(f"{archive}: {run.change}. Zips fetched: {run.zips}.")
    if run.lacking:
        say("Some prices could not be fetched. Check the months and the URL.")
        raise typer.Exit(1)


@app.command()
def status(archive: _Archive, output: FormatOption = Format.TABLE) -> None:
    """Show what an archive covers, and its gaps."""
    from bidcredit.prices.status import coverage

    spans = coverage(archive)
    if output is Format.JSON:
        rows = [
            span._asdict()
            | {"first": name_time(span.first), "last": name_time(span.last), "locations": names}
            | {"gaps": [{"first": name_time(first), "last": name_time(last)} for first, last in span.gaps]}
            for span, names in spans.items()
        ]
        show_json({"coverage": rows})
        return
    show_table(
        ["Market", "First", "Last", "Locations", "Prices each", "From five-minute", "Gaps"],
        [
            [_MARKETS[span.market], name_hour(span.first), name_hour(span.last)]
            + [f"{count:,}" for count in (len(names), span.prices, span.from_five_minute, len(span.gaps))]
            for span, names in spans.items()
        ],
        text_columns=3,
    )
    for span, names in spans.items():
        gaps = f"gaps at {list_runs(span.gaps)}" if span.gaps else "no gaps"
        show()
        show(f"{_MARKETS[span.market]} at {', '.join(names)}: {gaps}.")


def _is_manifest_of(archive: Path, file: Path) -> bool:
    return file.name == MANIFEST and file.parent.resolve() == archive.resolve()


def _months(archive: Path, first: str | None, last: str | None, this_month: Month) -> range:
    from bidcredit.prices.archive import month_files

    first = first or next((path.stem for path in month_files(archive)), None)
    if first is None:
        raise BidcreditError(
            f"{archive} has no prices yet. Give --from: the tariff's history is from 2005-04."
        )
    start = parse_month(read_option("from", first, read_month))
    end = min(parse_month(read_option("to", last, read_month)), this_month) if last else this_month
    if start > end:
        raise BidcreditError(f"--from: {first} is after {month_name(end)}. Give an earlier month.")
    return range(start, end + 1)
