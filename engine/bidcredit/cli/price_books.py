"""What `prices update`, `feed` and `serve` do with a book's prices."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bidcredit.cli.options import Format
from bidcredit.cli.output import json_lines_to, say, show, show_json
from bidcredit.cli.results import counted
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.errors import BidcreditError
from bidcredit.files.feed_identity import checked_identity, new_identity
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.progress import OnProgress, PriceOutcome
from bidcredit.price_updates.site import Site
from bidcredit.price_updates.status import BookPrices, book_prices
from bidcredit.prices.gaps import name_hour
from bidcredit.sources.opening import open_source
from bidcredit.sources.options import SourceOptions
from bidcredit.sources.source import BookSource
from bidcredit.tariff.calendar import instant

if TYPE_CHECKING:
    from bidcredit.database.database import Database


def update_book(
    options: SourceOptions, archive: Path | None, site: Site | None, estimate: bool, output: Format
) -> None:
    """With no `site`, nothing is fetched."""
    from bidcredit.price_updates.update import Update
    from bidcredit.sheets.estimating import default_setting

    with closing(book_of(open_source(options, say), archive)) as book:
        if estimate and not book.market().estimates:
            book.feed(["--estimate"], new_identity())([default_setting()], True)
        with showing_progress() as on_progress:
            run = Update(book, on_progress)
            outcome = run.fetch(site) if site else run.catch_up()
        held = book_prices(book, is_fetched=site is not None)
    if output is Format.JSON:
        show_json({"posted": outcome, "book": held})
    else:
        for line in describe(outcome, held):
            show(line)
    for line in (*outcome.notes, *outcome.problems, *held.warnings):
        say(line)
    if not held.estimates:
        say("Estimates are off by default, so these prices may advance no bid. Turn them on with --estimate.")
    if outcome.problems or held.warnings:
        raise typer.Exit(INCOMPLETE)


def feed_prices(db: Path, options: SourceOptions, rejected: Path | None) -> None:
    """`feed --prices PATH --estimate --db FILE`, with no other file."""
    from bidcredit.price_updates.update import Update

    identity = checked_identity(options.feed_id) if options.feed_id else None
    with (
        closing(book_of(open_source(replace(options, db=db, logs=None, estimate=False), say), None)) as book,
        json_lines_to(rejected, [db, *options.prices]) as write_rejected,
        showing_progress() as on_progress,
    ):
        outcome = Update(book, on_progress, write_rejected).drop_in(
            options.prices, estimate=True, identity=identity
        )
        held = book_prices(book, is_fetched=False)
    for line in (*outcome.notes, *describe(outcome, held), *outcome.problems, *held.warnings):
        say(line)
    if outcome.problems:
        raise typer.Exit(INCOMPLETE)


def catch_up_after_feed(database: "Database") -> bool:
    """New bids get their prices and rates from what the desk already has. False if that failed."""
    from bidcredit.price_updates.database_book import DatabaseBook
    from bidcredit.price_updates.update import Update

    book = DatabaseBook(database)
    try:
        with showing_progress() as on_progress:
            outcome = Update(book, on_progress).catch_up()
    except (BidcreditError, OSError) as error:
        say(f"The events are stored, but their prices could not be posted. {error}")
        return False
    if outcome.new_hours or outcome.corrected_hours or outcome.rates:
        say(describe_posted(outcome))
    for each in book_prices(book, is_fetched=False).rates:
        if each.month in outcome.rates and each.is_short:
            say(f"Support rates for {each.month}: {each.summary}")
    for line in outcome.problems:
        say(line)
    return not outcome.problems


def book_of(source: BookSource, archive: Path | None) -> PricedBook:
    from bidcredit.price_updates.database_book import DatabaseBook
    from bidcredit.sources.database import DatabaseSource

    options = source.options
    if isinstance(source, DatabaseSource):
        book = DatabaseBook(source.database)
        if archive:
            say(f"--archive is for the live engine. This database keeps its prices in {book.archive}.")
        return book
    if archive is None or options.settings is None:
        raise BidcreditError(
            "Give --db, or for the live engine --archive and a folder to keep its prices in."
        )
    from bidcredit.price_updates.live_book import LiveBook

    tariff, locations = options.tariff, options.locations
    return LiveBook(
        options.settings, archive, str(tariff) if tariff else None, Path(locations) if locations else None
    )


def describe_posted(outcome: PriceOutcome) -> str:
    text = (
        f"Posted {counted(outcome.new_hours, 'hour')} of prices, and corrected {outcome.corrected_hours:,}."
    )
    return text + (f" Published the support rates for {', '.join(outcome.rates)}." if outcome.rates else "")


def describe(outcome: PriceOutcome, held: BookPrices) -> Iterator[str]:
    yield describe_posted(outcome)
    for name, hour in (("Day-ahead", held.day_ahead_through), ("Real-time", held.real_time_through)):
        yield f"{name} prices: {f'through {name_hour(instant(hour))}' if hour else 'none'}."
    for each in held.rates:
        yield f"Support rates for {each.month}: {each.summary}"


@contextmanager
def showing_progress() -> Iterator[OnProgress]:
    """Only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Prices", total=None)
        yield lambda now: bar.update(task, description=now.step, completed=now.done, total=now.total or None)
