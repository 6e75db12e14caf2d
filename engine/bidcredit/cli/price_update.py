"""`bidcredit prices update`, and what `serve` shares with it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bidcredit.cli.notes import say
from bidcredit.cli.options import DbClockOption, DbOption, Format, FormatOption, LocationsOption, connects_to
from bidcredit.errors import BidcreditError
from bidcredit.events.values import read_month
from bidcredit.files.arguments import read_option
from bidcredit.price_updates.site import NYISO_URL, Site, check_url
from bidcredit.settings import Settings
from bidcredit.tariff.calendar import parse_month

if TYPE_CHECKING:
    from bidcredit.sources.source import BookSource
    from bidcredit.web.price_keeper import PriceKeeper

PricesUrlOption = Annotated[
    str, typer.Option(envvar="BIDCREDIT_PRICES_URL", metavar="URL", help="NYISO's site, or a mirror.")
]
FetchPricesOption = Annotated[
    bool | None,
    typer.Option(
        envvar="BIDCREDIT_FETCH_PRICES",
        help="Fetch NYISO's prices every 15 minutes. It is off at first, and a database remembers it.",
        show_default=False,
    ),
]
ArchiveOption = Annotated[
    Path | None,
    typer.Option(
        envvar="BIDCREDIT_ARCHIVE",
        metavar="FOLDER",
        help="Where the live engine's fetched prices are kept. A database keeps them in FILE.prices.",
    ),
]
_TariffOption = Annotated[
    str | None,
    typer.Option(
        envvar="BIDCREDIT_TARIFF", metavar="EDITION", help="Default: the database's or the store's."
    ),
]


@connects_to("kafka", "redis")
def update(
    settings: Settings,
    db: DbOption = None,
    archive: ArchiveOption = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="YYYY-MM", help="By default, where the tariff's history begins."),
    ] = None,
    fetch: Annotated[bool, typer.Option(help="With --no-fetch, post only what the archive has.")] = True,
    estimate: Annotated[bool, typer.Option("--estimate", help="Also turn estimates on by default.")] = False,
    generators: Annotated[
        bool, typer.Option("--generators", help="From now on, also the files for the other proxy buses.")
    ] = False,
    refresh: Annotated[bool, typer.Option("--refresh", help="Also the months that it already has.")] = False,
    prices_url: PricesUrlOption = NYISO_URL,
    tariff: _TariffOption = None,
    locations: LocationsOption = None,
    clock: DbClockOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Fetch NYISO's newest prices, post what the book lacks, and publish each month's support rates."""
    from bidcredit.cli.price_books import update_book
    from bidcredit.sources.options import SourceOptions

    check_url(prices_url, "--prices-url")
    month = parse_month(read_option("from", first, read_month)) if first else None
    options = SourceOptions(
        db=db, creates_db=True, clock=clock, settings=settings, tariff=tariff, locations=locations
    )
    update_book(
        options, archive, Site(prices_url, month, generators, refresh) if fetch else None, estimate, output
    )


def price_keeper(
    source: "BookSource", archive: Path | None, url: str, is_on: bool | None
) -> "PriceKeeper | None":
    """For `serve`. There is none for a replay, or for a live engine that has no archive."""
    from bidcredit.cli.price_books import book_of
    from bidcredit.web.price_keeper import PriceKeeper

    check_url(url, "--prices-url")
    is_replayed = source.options.logs is not None or source.as_of
    if is_replayed and is_on:
        raise BidcreditError("--fetch-prices: a replay takes no events. Leave out --log and --as-of.")
    if is_replayed or not (source.options.db or archive or is_on):
        return None
    book = book_of(source, archive)
    if is_on is not None:
        book.set_fetching(is_on)
    if book.is_fetching():
        say(f"Prices are fetched from {url}, and kept in {book.archive}.")
    return PriceKeeper(book, Site(url))
