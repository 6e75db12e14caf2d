"""`bidcredit notify`, and what `serve` and `start` share with it."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bidcredit.cli.logs import set_up_logging
from bidcredit.cli.options import DbOption, Format, FormatOption, LocationsOption, connects_to
from bidcredit.cli.output import say, show_json, show_table
from bidcredit.cli.price_update import ArchiveOption
from bidcredit.cli.source import BooksTariffOption
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.errors import BidcreditError
from bidcredit.settings import Settings
from bidcredit.sources.options import SourceOptions

if TYPE_CHECKING:
    from bidcredit.notices.books import Book
    from bidcredit.notices.notifier import Notifier, Report

NoticesOption = Annotated[
    Path | None,
    typer.Option(
        envvar="BIDCREDIT_NOTICES", metavar="FILE", help="Send notices to the destinations in this file."
    ),
]


@connects_to("kafka", "redis")
def notify(
    settings: Settings,
    file: Annotated[Path, typer.Argument(envvar="BIDCREDIT_NOTICES", help="The destinations, as TOML.")],
    once: Annotated[bool, typer.Option("--once", help="Deliver what is due and exit, as for cron.")] = False,
    test: Annotated[
        bool, typer.Option("--test", help="Send each destination a test notice, and exit.")
    ] = False,
    db: DbOption = None,
    archive: ArchiveOption = None,
    tariff: BooksTariffOption = None,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Send notices of alerts, calls, refusals and stale data, by e-mail, Slack, Teams and webhook."""
    from bidcredit.notices.notifier import send_tests
    from bidcredit.notices.settings_file import load_settings

    if once and test:
        raise BidcreditError("Give --once or --test, but not both.")
    set_up_logging(secrets=settings.secrets)
    if test:
        _conclude(asyncio.run(send_tests(load_settings(file).destinations)), output)
        return
    options = SourceOptions(db=db, settings=settings, tariff=tariff, locations=locations)
    with closing(_notifier(file, options, archive)) as notifier:
        if once:
            _conclude(asyncio.run(notifier.once()), output)
        else:
            say("Sending notices. Press Ctrl-C to stop.")
            asyncio.run(_until_stopped(notifier))
            _show(notifier.report(), output)


@contextmanager
def notifying(file: Path | None, options: SourceOptions, archive: Path | None = None) -> Iterator[None]:
    """For a command that serves the desk, once its book exists."""
    if file is None:
        yield
        return
    from bidcredit.notices.notifier import in_the_background

    if options.logs is not None or options.as_of:
        raise BidcreditError("--notices: a replay has nothing new to tell. Leave out --log and --as-of.")
    with closing(_notifier(file, options, archive)) as notifier, in_the_background(notifier):
        say(f"Notices go to the destinations in {file}.")
        yield


def _notifier(file: Path, options: SourceOptions, archive: Path | None) -> "Notifier":
    from bidcredit.notices.notifier import Notifier
    from bidcredit.notices.settings_file import load_settings

    secrets = options.settings.secrets if options.settings else ()
    return Notifier(load_settings(file), _book(options, archive), say, secrets=secrets)


def _book(options: SourceOptions, archive: Path | None) -> "Book":
    if options.db is not None:
        from bidcredit.database.remembered import Wanted
        from bidcredit.notices.database_book import DatabaseBook

        return DatabaseBook(Path(options.db), Wanted(locations=options.locations))
    from bidcredit.notices.live_book import LiveBook

    tariff, locations = options.tariff, options.locations
    return LiveBook(
        options.settings or Settings(),
        archive,
        str(tariff) if tariff else None,
        Path(locations) if locations else None,
    )


async def _until_stopped(notifier: "Notifier") -> None:
    task = asyncio.create_task(notifier.run(needs_book=True))
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with suppress(asyncio.CancelledError):
        await task


def _show(report: "Report", output: Format) -> None:
    if output is Format.JSON:
        show_json(report)
    else:
        rows = [[each.name, f"{each.delivered:,}", f"{each.waiting:,}"] for each in report.destinations]
        show_table(["Destination", "Delivered", "Waiting"], rows)
    for text in (
        *(f"{each.name}: {each.failure}" for each in report.destinations if each.failure),
        *report.problems,
    ):
        say(text)
    if report.held:
        say(f"Held for a quiet time, and sent by a later run: {report.held:,}.")


def _conclude(report: "Report", output: Format) -> None:
    _show(report, output)
    if not report.is_complete:
        raise typer.Exit(INCOMPLETE)
