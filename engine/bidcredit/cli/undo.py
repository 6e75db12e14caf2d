"""`bidcredit undo`."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterator
from typing import Annotated

import typer

from bidcredit.cli.options import DbOption, Format, FormatOption, LocationsOption, connects_to
from bidcredit.cli.output import progress_bar, say, show, show_json, show_table
from bidcredit.cli.results import counted
from bidcredit.cli.source import BooksTariffOption, source_of
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.desk.database_desk import DatabaseDesk
from bidcredit.desk.desk import Desk
from bidcredit.desk.documents import when
from bidcredit.desk.feed_record import FedEvent, FedFiles, FeedRecord
from bidcredit.desk.undo_plan import plan_undo
from bidcredit.desk.undo_report import CustomerMove, Figures, UndoReport, carry_out
from bidcredit.errors import BidcreditError
from bidcredit.ledger.totals.snapshot import OPERATING, TOTALS, label
from bidcredit.price_updates.database_book import archive_beside
from bidcredit.settings import Settings

_Updater = Callable[[], Awaitable[list[str]]]
_COUNTS = {
    "unpriced_terms": "UNPRICED terms",
    "provisional_terms": "Provisional terms",
    "waiting_facts": "Facts waiting for a bid",
    "estimated_positions": "Estimated positions",
    "overdue_positions": "Overdue positions",
}


@connects_to("kafka", "redis")
def undo(
    settings: Settings,
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID]...", help="Feeds or events. With none, feeds are listed."),
    ] = None,
    find: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="List the events that hold it. Repeat it to narrow."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Take them back, with no preview.")] = False,
    fetched: Annotated[bool, typer.Option("--fetched", help="List the feeds of fetched prices too.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="List at most this many.")] = 20,
    db: DbOption = None,
    tariff: BooksTariffOption = None,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """List what was fed, or take back a wrong feed or event."""
    if (ids and find) or (yes and not ids):
        raise BidcreditError("List feeds, or events with --find. Then give the IDs to undo, without --find.")
    source = source_of(None, settings=settings, db=db, tariff=tariff, locations=locations)

    async def run() -> None:
        async with source.desk(lambda _: False) as desk:
            if ids:
                await _undo(desk.record(), ids, yes, output, _rates_updater(desk))
            elif find:
                _show_events(*await desk.record().find(find, limit), output)
            else:
                _show_feeds(await desk.record().listing(with_fetched=fetched), limit, output)

    asyncio.run(run())


async def _undo(
    record: FeedRecord, ids: list[str], yes: bool, output: Format, update_rates: _Updater | None
) -> None:
    plan = await plan_undo(record, ids)

    async def report_on(*, for_real: bool) -> UndoReport:
        with progress_bar("Counting again", None, in_bytes=False) as advance:
            report = await carry_out(record, plan, advance, update_rates, for_real=for_real)
        (show_json if output is Format.JSON else _show_report)(report)
        return report

    report = await report_on(for_real=yes)
    if plan.undos and not yes:
        if output is Format.TABLE and sys.stdin.isatty() and typer.confirm("Undo it?", err=True):
            report = await report_on(for_real=True)
        else:
            say("Nothing has changed yet. To undo it, add --yes.")
    if any(each.after and each.after.unpriced_terms for each in report.customers):
        raise typer.Exit(INCOMPLETE)


def _rates_updater(desk: Desk) -> _Updater | None:
    """For a database that keeps prices. It says its own problems."""
    if not (isinstance(desk, DatabaseDesk) and archive_beside(desk.database.file.path).exists()):
        return None
    from bidcredit.cli.price_books import catch_up_after_feed

    async def update() -> list[str]:
        await asyncio.to_thread(catch_up_after_feed, desk.database)
        return []

    return update


def _show_feeds(feeds: list[FedFiles], limit: int, output: Format) -> None:
    if output is Format.JSON:
        show_json({"count": len(feeds), "feeds": feeds[:limit]})
        return
    for each in feeds[:limit]:
        marks = [
            f"by {', '.join(each.by)}" * bool(each.by),
            f"fed {each.times:,} times" * (each.times > 1),
            "did not finish" * (not each.is_finished),
            f"UNDONE {when(each.undone_at)}" if each.undone_at else "",
            f"{counted(each.undone_events, 'event')} undone" * bool(each.undone_events),
            f"undone by {', '.join(each.undone_by)}" * bool(each.undone_by),
        ]
        about = "; ".join(filter(None, [", ".join(each.what), counted(each.events, "event"), *marks]))
        show(f"{each.id}  {when(each.fed_at)}  {about}")
    _say_how_many(len(feeds), limit, "feed")


def _show_events(count: int, events: list[FedEvent], output: Format) -> None:
    if output is Format.JSON:
        show_json({"count": count, "events": events})
        return
    for each in events:
        feed = f", feed {each.feed_id}" if each.feed_id else ""
        show(f"{each.id}  {each.where}{feed}{'; UNDONE' * each.is_undone}")
        show(f"    {each.text}")
        if each.by:
            show(f"    Sent by {each.by}.")
    _say_how_many(count, len(events), "event")


def _say_how_many(count: int, shown: int, noun: str) -> None:
    if count > shown:
        say(f"These are the newest {shown:,} of {count:,}. Raise --limit for more.")
    say("To see what undoing one would change, run `bidcredit undo ID`." if count else f"There is no {noun}.")


def _show_report(report: UndoReport) -> None:
    if report.events:
        show(f"{'Took' if report.is_done else 'This would take'} back {counted(report.events, 'event')}.")
    for event in () if report.is_done else report.first_events:
        show(f"  {event.where}: {event.text}")
    if not report.is_done and (more := report.events - len(report.first_events)):
        show(f"  And {more:,} more.")
    for move in report.customers:
        show_table([move.customer, "Before", "After"], list(_rows(move)))
        if move.after is None:
            show(f"{move.customer} has no other events, so it leaves the book.")
        for what in move.after.missing if move.after else ():
            say(f"{move.customer}: missing {what}")
    if report.events and not report.customers:
        show("No customer's figures change.")
    if report.clock and report.clock[1]:
        show(f"The clock goes back from {when(report.clock[0])} to {when(report.clock[1])}.")
    for text in report.notes:
        say(text)


def _rows(move: CustomerMove) -> Iterator[list[str]]:
    before, after = _cells(move.before), _cells(move.after)
    for name in before:
        is_a_warning = name in _COUNTS.values() and after[name] != "0"
        if before[name] != after[name] or name == label(OPERATING) or is_a_warning:
            yield [name, before[name], after[name]]


def _cells(figures: Figures | None) -> dict[str, str]:
    """A customer that is not in the book has zeros."""
    cells = {label(name): f"{figures.totals[name]:,}" if figures else "0.00" for name in TOTALS}
    credit = figures.credit if figures else None
    cells["Credit posted"] = f"{credit.posted:,}" if credit else "-"
    cells["Headroom"] = f"{credit.headroom:,}" if credit else "-"
    return cells | {words: f"{getattr(figures, name, 0):,}" for name, words in _COUNTS.items()}
