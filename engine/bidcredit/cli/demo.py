"""`bidcredit demo`."""

import asyncio
import signal
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption, LocationsOption, TariffOption
from bidcredit.cli.output import say, show, show_table
from bidcredit.cli.results import Rejections, report
from bidcredit.demo.market import CUSTOMERS, DAYS, made_up_events
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.events.messages import RequirementChange, Source, encode
from bidcredit.files.logs import Line, read_logs, total_bytes
from bidcredit.ledger.totals import OPERATING
from bidcredit.tariff.calendar import NEW_YORK


def demo(
    log: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Run this log in place of the made-up market.")
    ] = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Run a made-up market through a throwaway broker, a real worker and Redis."""
    from bidcredit.demo.engine import run_through, throwaway_engine

    rules = load_rules(tariff, locations)
    total_bytes(log or [])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with throwaway_engine(tariff, locations, say) as settings:
        say(f"Feeding {', '.join(log)}." if log else f"Feeding {DAYS} made-up market days.")
        results = asyncio.run(run_through(settings, [read_logs(log)] if log else _made_up_steps(), rules))
    say("Stopped them all and removed their files.")
    if output is Format.TABLE:
        if not log:
            _show_phases(results.changes)
        show(f"Totals, read from Redis after {len(results.changes):,} published changes:")
    rejections = Rejections()
    for rejected in results.rejected:
        rejections(rejected)
    report(results.standings, output, rejections.count)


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
