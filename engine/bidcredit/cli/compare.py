"""`bidcredit compare`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import AsOfOption, Format, FormatOption, InputsArgument, LocationsOption
from bidcredit.cli.output import progress_bar, say, show, show_json, show_table
from bidcredit.cli.results import Rejections, conclude
from bidcredit.cli.source import alone, reads_sheets, source_of
from bidcredit.editions import load_rules
from bidcredit.errors import BidcreditError
from bidcredit.files.logs import without_refused
from bidcredit.ledger.totals.snapshot import OPERATING, TOTALS, TotalsSnapshot, label
from bidcredit.sheets.mapping import SheetOptions

_NO_EVENTS = TotalsSnapshot({})


@reads_sheets
def compare(
    logs: InputsArgument,
    tariffs: Annotated[
        list[str], typer.Option("--tariff", metavar="EDITION", help="Twice: the rules before, then after.")
    ],
    prices: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Compute each side's support rates from these, not from the log."),
    ] = None,
    as_of: AsOfOption = None,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
    *,
    sheets: SheetOptions,
) -> None:
    """Show, by customer and component, what a change of rules costs."""
    from bidcredit.desk.comparison import compare_logs

    if len(tariffs) != 2:
        raise BidcreditError("Give --tariff twice: the rules before the change, and the rules after it.")
    sides = load_rules(tariffs[0], locations), load_rules(tariffs[1], locations)
    bad_rows = Rejections()
    source = source_of(
        logs, prices=prices, as_of=as_of, tariff=tariffs[0], locations=locations, sheets=alone(sheets, logs)
    )
    with progress_bar("Replaying", source.total_bytes()) as advance:
        lines = source.lines(advance, rates=False)
        before, after, rejected = compare_logs(
            without_refused(lines, bad_rows), sides, source.as_of, prices, say
        )
    pairs = {
        customer: (before.get(customer, _NO_EVENTS), after.get(customer, _NO_EVENTS))
        for customer in sorted(before.keys() | after.keys())
    }
    if output is Format.JSON:
        customers = {
            customer: {"before": old.totals(), "after": new.totals(), "change": new.less(old).totals()}
            for customer, (old, new) in pairs.items()
        }
        show_json({"before": tariffs[0], "after": tariffs[1], "customers": customers})
    else:
        _show(pairs, tariffs)
    named = zip(tariffs, (before, after), strict=True)
    conclude(
        ((f"{name} under {tariff}", each) for tariff, side in named for name, each in side.items()),
        rejected + bad_rows.count,
    )


def _show(pairs: Mapping[str, tuple[TotalsSnapshot, TotalsSnapshot]], tariffs: list[str]) -> None:
    for index, (customer, (old, new)) in enumerate(pairs.items()):
        before, after, change = old.totals(), new.totals(), new.less(old).totals()
        rows = [
            [
                label(name),
                f"{before[name]:,}",
                f"{after[name]:,}",
                f"{change[name]:+,}" if change[name] else "",
            ]
            for name in TOTALS
            if name == OPERATING or before[name] or after[name]
        ]
        if index:
            show()
        show_table([customer, *tariffs, "Change"], rows)
