"""The commands around a running engine: `topics create`, `feed` and `totals`."""

import asyncio
from typing import Annotated

import typer

from bidcredit.cli.options import (
    DbClockOption,
    DbOption,
    EstimateOption,
    Format,
    FormatOption,
    LocationsOption,
    PricesOption,
    RejectedOption,
    TariffOption,
    connects_to,
)
from bidcredit.cli.output import json_lines_to, progress_bar, say, show
from bidcredit.cli.results import Rejections, counted, report
from bidcredit.cli.source import reads_sheets, source_of
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.editions import DEFAULT
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import DEFAULT_PARTITIONS
from bidcredit.settings import Settings
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sources.options import Files, SourceOptions

topics = typer.Typer(help="Set up Kafka's topics.", no_args_is_help=True)


@topics.command()
@connects_to("kafka")
def create(
    settings: Settings,
    partitions: Annotated[
        int | None,
        typer.Option(min=1, help=f"The most workers that can share the work. Default: {DEFAULT_PARTITIONS}."),
    ] = None,
    replicas: Annotated[
        int | None, typer.Option(min=1, help="Default: the number of brokers, up to 3.")
    ] = None,
) -> None:
    """Create the topics that are missing."""
    from bidcredit.findings import Level, at_level
    from bidcredit.stream.topic_settings import topic_findings
    from bidcredit.stream.topics import create_topics

    created = asyncio.run(create_topics(settings, partitions, replicas))
    show(f"Created {', '.join(created)}." if created else "The topics are all there already.")
    for finding in at_level(Level.UNSAFE, asyncio.run(topic_findings(settings))):
        say(f"{finding.message} Until then, workers will not start.")


@connects_to("kafka", "redis")
@reads_sheets
def feed(
    settings: Settings,
    logs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Logs in JSON Lines, or bid sheets. - is standard input. With --db, prices alone need none.",
        ),
    ] = None,
    prices: PricesOption = None,
    rate: Annotated[
        float | None, typer.Option(min=0.001, help="Send at most this many events a second.")
    ] = None,
    speed: Annotated[
        float | None, typer.Option(min=0.001, help="Follow the events' own times, this many times as fast.")
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Return only when workers have dealt with it all.")
    ] = False,
    rejected: RejectedOption = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    estimate: EstimateOption = False,
    db: DbOption = None,
    clock: DbClockOption = None,
    withdraw_missing: Annotated[
        bool, typer.Option("--withdraw-missing", help="Withdraw the bids that have gone from a sheet.")
    ] = False,
    feed_id: Annotated[
        str | None,
        typer.Option(metavar="ID", help="For `undo`. By default it comes from the files' contents."),
    ] = None,
    *,
    sheets: SheetOptions,
) -> None:
    """Store events in a database, or send them to their topics."""
    if not (logs or (prices and estimate and db)):
        raise BidcreditError(
            "Missing argument 'FILE...'. Give logs or sheets, or --prices, --estimate and --db."
        )
    logs = logs or []
    if db:
        from bidcredit.cli.database import feed_database

        if rate or speed:
            raise BidcreditError("--rate and --speed pace what is sent to Kafka. Leave them out with --db.")
        options = SourceOptions(
            logs=[Files(logs)],
            creates_db=True,
            clock=clock,
            prices=prices or (),
            tariff=tariff,
            locations=locations,
            sheets=sheets,
            stops_at_now=True,
            estimate=estimate,
            feed_id=feed_id,
        )
        if logs:
            feed_database(db, logs, options, rejected, withdraw_missing)
        else:
            from bidcredit.cli.price_books import feed_prices

            feed_prices(db, options, rejected)
        return
    from bidcredit.desk.live_notes import LiveNotes
    from bidcredit.files.feed_identity import checked_identity
    from bidcredit.sources.replacements import noting_replacements
    from bidcredit.store.store import open_store
    from bidcredit.stream import feed as feeding
    from bidcredit.stream.waiting import wait_until_counted

    if speed and (prices or estimate):
        raise BidcreditError("--speed would wait from the start of the price history. Use --rate instead.")
    source = source_of(
        logs,
        prices=prices,
        tariff=tariff,
        locations=locations,
        stops_at_now=True,
        sheets=sheets,
        estimate=estimate,
    )
    rules, size = source.rules, source.total_bytes()
    identity = source.feed_identity() if feed_id is None else checked_identity(feed_id)
    with json_lines_to(rejected, logs) as write_rejected, progress_bar("Feeding", size) as advance:
        rejections = Rejections(write_rejected)
        live = source_of(None, settings=settings, tariff=tariff, locations=locations)
        limit = feeding.RateLimit(rate, speed)
        lines = noting_replacements(source.lines(advance), live, say)

        async def send() -> feeding.FeedResult:
            async with LiveNotes.open(settings, identity, rules) as watch:
                fed = await feeding.feed(settings, lines, rules, rejections, limit, identity, watch.see)
            for text in watch.notes:
                say(text)
            return fed

        fed = asyncio.run(send())
    say(f"Sent {counted(fed.events, 'event')}. Rejected {rejections.count:,}.")

    async def wait_for_workers() -> None:
        async with open_store(settings) as store:
            await wait_until_counted(settings, store, fed.ends)

    if wait:
        asyncio.run(wait_for_workers())
    if rejections.count:
        raise typer.Exit(INCOMPLETE)


@connects_to("redis")
def totals(
    settings: Settings,
    customers: Annotated[
        list[str] | None, typer.Argument(metavar="[CUSTOMER]...", help="Default: all.")
    ] = None,
    db: DbOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Print the running totals, from a database or from Redis."""
    snapshots = asyncio.run(source_of(None, settings=settings, db=db).totals(customers or None))
    for customer in customers or ():
        if customer not in snapshots:
            raise BidcreditError(
                f"{db or 'The store'} has no customer {customer!r}. `bidcredit totals` lists them all."
            )
    report(snapshots, output)
