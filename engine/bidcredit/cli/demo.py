"""`bidcredit demo`."""

import logging
import sys
import threading
import webbrowser
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption, LocationsOption, TariffOption
from bidcredit.cli.output import say, show, show_table
from bidcredit.cli.results import Rejections, report
from bidcredit.cli.source import reads_sheets, source_of
from bidcredit.demo.engine import Engine, Results
from bidcredit.demo.market import CUSTOMERS, DAYS, made_up_events
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RequirementChange, Source, encode
from bidcredit.files.logs import Line, total_bytes, without_refused
from bidcredit.ledger.totals.snapshot import OPERATING
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.tariff.calendar import NEW_YORK

_CLEANED_UP = "Stopped everything and removed its files."


@reads_sheets
def demo(
    log: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Run this log in place of the made-up market.")
    ] = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
    serve: Annotated[
        bool, typer.Option("--serve", help="Keep a made-up market moving, and serve the desk page on it.")
    ] = False,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For --serve. Default: a free one.")
    ] = None,
    *,
    sheets: SheetOptions,
) -> None:
    """Run a made-up market through Kafka and Redis, or else a database."""
    from bidcredit.demo.throwaway import on_throwaway_engine

    if serve and (log or output is not Format.TABLE):
        raise BidcreditError("--serve takes no --log or --format. To see a log, run `bidcredit serve --log`.")
    if port is not None and not serve:
        raise BidcreditError("--port goes with --serve. Give both.")
    load_rules(tariff, locations)
    rejections = Rejections()
    total_bytes(log or [])
    if serve:
        _serve(tariff, locations, port or 0)
        return

    async def work(engine: Engine) -> Results:
        say(f"Feeding {', '.join(log)}." if log else f"Feeding {DAYS} made-up market days.")
        if log:
            source = source_of(log, tariff=tariff, locations=locations, stops_at_now=True, sheets=sheets)
            await engine.feed(without_refused(source.lines(), rejections))
        else:
            # Each step is counted before the next is fed, since Kafka keeps no order between topics.
            for lines in _made_up_steps():
                await engine.feed(lines)
        return await engine.results()

    results = on_throwaway_engine(work, tariff, locations, say)
    say(_CLEANED_UP)
    if output is Format.TABLE:
        if not log:
            _show_phases(results.changes)
        show(f"Totals, after {len(results.changes):,} published changes:")
    for rejected in results.rejected:
        rejections(rejected)
    report(results.snapshots, output, rejections.count)


def _serve(tariff: str, locations: Path | None, port: int) -> None:
    from bidcredit.demo.services import LOOPBACK
    from bidcredit.demo.serving import serve_market
    from bidcredit.demo.throwaway import on_throwaway_engine
    from bidcredit.demo.trading import HISTORY_DAYS
    from bidcredit.web.server import listen

    logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
    with suppress(KeyboardInterrupt), listen(LOOPBACK, port, has_tokens=False) as listener:

        async def work(engine: Engine) -> None:
            say(f"Feeding {HISTORY_DAYS} made-up market days.")
            await serve_market(engine, listener, _announce)

        on_throwaway_engine(work, tariff, locations, say)
    say(_CLEANED_UP)


def _announce(url: str) -> None:
    show(f"The desk is at {url}")
    say("Every customer, bid, rate and price on it is made up. Ctrl-C stops it.")
    if sys.stdout.isatty():
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()


def _made_up_steps() -> Iterator[list[Line]]:
    numbered = enumerate(made_up_events(), start=1)
    for _, events in groupby(numbered, key=lambda each: each[1]["at"]):
        yield [(Source("made-up market", number), encode(event)) for number, event in events]


def _show_phases(changes: Iterable[RequirementChange]) -> None:
    ours = [change for change in changes if change.customer == CUSTOMERS[0] and change.cause.hour]
    hour = min(change.cause.hour for change in ours if change.cause.hour)
    show("Every customer, bid, rate and price below is made up.")
    show(f"{CUSTOMERS[0]}'s bids for {hour.astimezone(NEW_YORK):%Y-%m-%d HB%H}, from the published changes:")
    show()
    rows = [
        [
            change.cause.bid_id or "",
            f"{change.at.astimezone(NEW_YORK):%b %d %H:%M}",
            f"{change.phase.old or 'new'} -> {change.phase.new}",
            ", ".join(
                f"{name} {m.new - m.old:+,}" for name, m in change.changed.items() if name != OPERATING
            ),
        ]
        for change in sorted(ours, key=lambda change: change.cause.bid_id or "")
        if change.cause.hour == hour and change.phase
    ]
    show_table(["Bid", "When", "Phase", "Effect on the totals"], rows, text_columns=4)
    show()
