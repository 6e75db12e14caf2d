"""`bidcredit replay`."""

from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import (
    AsOfOption,
    EstimateOption,
    Format,
    FormatOption,
    LocationsOption,
    PricesOption,
    RejectedOption,
    TariffOption,
    connects_to,
)
from bidcredit.cli.output import json_lines_to, progress_bar, say
from bidcredit.cli.results import Rejections, report
from bidcredit.cli.source import alone, reads_sheets, source_of
from bidcredit.counting.replay import Replay
from bidcredit.editions import DEFAULT
from bidcredit.errors import BidcreditError
from bidcredit.settings import Settings
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.tariff.notes import tariff_notes


@connects_to("kafka")
@reads_sheets
def replay(
    settings: Settings,
    logs: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="Logs in JSON Lines, or bid sheets. - is standard input."),
    ] = None,
    prices: PricesOption = None,
    as_of: AsOfOption = None,
    changes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each change of totals here.")
    ] = None,
    rejected: RejectedOption = None,
    from_kafka: Annotated[
        bool, typer.Option("--from-kafka", help="Read the topics in place of logs.")
    ] = False,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
    estimate: EstimateOption = False,
    *,
    sheets: SheetOptions,
) -> None:
    """Compute each customer's totals from event logs or bid sheets, with no service running."""
    logs = logs or []
    if bool(logs) == from_kafka:
        raise BidcreditError("Give logs to replay (- for standard input) or --from-kafka, but not both.")
    if prices and from_kafka:
        raise BidcreditError("--prices fills in logs and sheets, not the topics. Leave it out.")
    source = source_of(
        logs,
        settings=settings,
        prices=prices,
        estimate=estimate,
        as_of=as_of,
        tariff=tariff,
        locations=locations,
        sheets=alone(sheets, logs),
    )
    rules, size = source.rules, source.total_bytes()
    with (
        json_lines_to(changes, logs) as write_change,
        json_lines_to(rejected, [*logs, *filter(None, [changes])]) as write_rejected,
        progress_bar("Replaying", size) as advance,
    ):
        rejections = Rejections(write_rejected)
        on_change = (lambda change: write_change(change.encoded())) if write_change else None
        run = Replay(rules, source.as_of, on_change, rejections)
        if estimate:
            run.keep_little()
        source.feed_into(run, advance)
        snapshots = run.finish()
    for text in (*tariff_notes(rules, run.last_hour), *(each.text for each in run.warnings)):
        say(text)
    # In a cycle, the books outlive the command. Freeing their positions one by one would only hold it up.
    cycle: list[object] = [run]
    cycle.append(cycle)
    report(snapshots, output, rejections.count, rules.edition.caveat)
