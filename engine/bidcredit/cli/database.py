"""`bidcredit backup` and `bidcredit export`, and what `feed` and `watch` do with a database."""

import sys
from collections.abc import AsyncGenerator, Callable, Collection, Iterator
from contextlib import aclosing, closing
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.analysis.amendments import in_words, replacement_note
from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import json_lines_to, progress_bar, say, show, show_json
from bidcredit.cli.results import Rejections, counted
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.database import copies
from bidcredit.database.database import Database
from bidcredit.database.following import Follower, follow_rejections
from bidcredit.database.sheet_edits import SheetOutcome
from bidcredit.desk.documents import hour_beginning, when
from bidcredit.editions import DEFAULT, EDITIONS
from bidcredit.errors import BidcreditError
from bidcredit.events.credit_changes import CreditChange, decode_credit_change
from bidcredit.events.messages import CreditAlert, RequirementChange, decode_alert, decode_change
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import Verdict, decode_verdict
from bidcredit.files.locations import added_locations
from bidcredit.ledger.derived_ids import has_derived_id
from bidcredit.price_updates.database_book import DatabaseBook, archive_beside
from bidcredit.sources.database import DatabaseSource
from bidcredit.sources.options import SourceOptions
from bidcredit.tariff.calendar import in_new_york

_MOST_AMENDMENTS = 20
_DECODERS: dict[Topic, Callable[[bytes], RequirementChange | CreditAlert | CreditChange | Verdict]] = {
    Topic.CHANGES: decode_change,
    Topic.ALERTS: decode_alert,
    Topic.CREDIT: decode_credit_change,
    Topic.VERDICTS: decode_verdict,
}
_NeededDbOption = Annotated[
    Path, typer.Option("--db", envvar="BIDCREDIT_DB", metavar="FILE", help="The database.")
]


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")],
    db: _NeededDbOption,
    output: FormatOption = Format.TABLE,
) -> None:
    """Copy a database, safely, while it is in use."""
    with closing(Database(db, say)) as database, progress_bar("Copying", db.stat().st_size) as advance:
        copies.back_up(database, file, advance)
    if output is Format.JSON:
        show_json({"file": str(file), "bytes": file.stat().st_size})
    else:
        show(f"Copied {db} to {file}.")


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file. - is standard output.")],
    db: _NeededDbOption,
    output: FormatOption = Format.TABLE,
) -> None:
    """Write a database's events as a log, which gives the same totals in `replay` and on Kafka."""
    is_piped = str(file) == "-"
    with closing(Database(db, say)) as database, progress_bar("Exporting", None) as advance:
        if is_piped:
            count = copies.export(database, sys.stdout.buffer, advance)
        else:
            with copies.whole_or_not_at_all(file) as draft, draft.open("wb") as opened:
                count = copies.export(database, opened, advance)
    rules = database.rules
    if rules.name != DEFAULT:
        tariff = rules.name if rules.name in EDITIONS else "and the file that the database was made with"
        say(f"Wherever the log is counted, give --tariff {tariff}.")
    if added_locations(rules.locations):
        say("Wherever the log is counted, give the --locations that the database was fed with.")
    if is_piped:
        say(f"Wrote {counted(count, 'event')}.")
    elif output is Format.JSON:
        show_json({"file": str(file), "events": count, "tariff": rules.name, "clock": database.clock})
    else:
        show(f"Wrote {counted(count, 'event')} to {file}.")


def feed_database(
    db: Path, logs: list[str], options: SourceOptions, rejected: Path | None, withdraws_missing: bool
) -> None:
    source = DatabaseSource(db, options, say)
    size = source.total_bytes()
    if db.exists() and any(Path(each).exists() and db.samefile(each) for each in logs):
        raise BidcreditError(f"{db} is the database. Give logs or sheets to feed to it.")
    with closing(source):
        in_use: list[str | Path] = [*logs, source.database.file.path]
        with json_lines_to(rejected, in_use) as write_rejected, progress_bar("Feeding", size) as advance:
            rejections = Rejections(write_rejected)
            events, outcome = source.feed(rejections, advance, withdraws_missing=withdraws_missing)
        is_priced = _catch_up(source.database)
        if options.prices and not options.estimate and DatabaseBook(source.database).market().estimates:
            say("These --prices only fill in rates and results. For them to advance bids, add --estimate.")
    if outcome.as_of:
        say(f"The latest event has brought the clock to {when(in_new_york(outcome.as_of))}.")
    for text in _edits(outcome, withdraws_missing):
        say(text)
    say(f"Stored {counted(events, 'event')} in {db}. Rejected {rejections.count:,}.")
    if rejections.count or not is_priced:
        raise typer.Exit(INCOMPLETE)


def _catch_up(database: Database) -> bool:
    """Only a database that keeps prices waits for their readers to be imported."""
    if not archive_beside(database.file.path).exists():
        return True
    from bidcredit.cli.price_books import catch_up_after_feed

    return catch_up_after_feed(database)


async def watch_database(
    db: Path, topic: Topic, customers: Collection[str], from_start: bool
) -> AsyncGenerator[object]:
    with closing(Database(db, say)) as database:
        messages: AsyncGenerator[object]
        if topic is Topic.REJECTED:
            messages = follow_rejections(database, from_now=not from_start)
            await anext(messages)
        else:
            follower = Follower(database, topic, _DECODERS[topic], customers)
            await follower.position(from_now=not from_start)
            messages = follower.messages()
        say(f"Watching {db}.")
        async with aclosing(messages):
            async for message in messages:
                yield message


def _edits(outcome: SheetOutcome, withdraws_missing: bool) -> Iterator[str]:
    for bid, amendment in outcome.amended[:_MOST_AMENDMENTS]:
        plain = f"{bid.customer}: {bid.bid_id} {hour_beginning(bid.hour)} is amended. {in_words(amendment)}"
        yield replacement_note(bid, amendment) if has_derived_id(bid) else plain
    if (more := len(outcome.amended) - _MOST_AMENDMENTS) > 0:
        yield f"And {counted(more, 'more bid')} amended."
    yield from outcome.notes
    fate = "is withdrawn" if withdraws_missing else "still counts"
    for each in outcome.missing:
        bid_name = (
            f"{each.bid_id} {hour_beginning(in_new_york(each.hour))}{' (HAM)' * (each.market == 'ham')}"
        )
        end = f"still counts: {each.stays_because}" if each.stays_because else fate
        yield f"{each.customer}: {bid_name} has gone from the sheet {each.sheet}, and {end}."
    if not withdraws_missing and (count := sum(not each.stays_because for each in outcome.missing)):
        yield f"To withdraw {counted(count, 'bid')}, feed the sheet again with --withdraw-missing."
