"""`bidcredit guarantees`."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import (
    AsOfOption,
    Format,
    FormatOption,
    LocationsOption,
    PricesOption,
    TariffOption,
)
from bidcredit.cli.output import json_lines_to, progress_bar, say, show, show_json, show_table
from bidcredit.cli.results import Rejections, counted
from bidcredit.cli.source import reads_sheets, source_of
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.editions import DEFAULT
from bidcredit.files.logs import without_refused
from bidcredit.guarantees.payments import Failure, Payment
from bidcredit.sheets.mapping import SheetOptions

_TITLES = {
    "18.2": "Day-ahead",
    "18.3": "Day-ahead import",
    "18.4": "Real-time",
    "18.5": "Supplemental event",
    "18.6": "Real-time import",
    "18.7": "Aborted start",
    "18.8": "Demand reduction",
    "18.9": "Special case",
    "18.10": "Day-ahead services",
    "18.11": "Real-time services",
}


@reads_sheets
def guarantees(
    logs: Annotated[
        list[str],
        typer.Argument(metavar="LOG...", help="Events and resource-day records. - is standard input."),
    ],
    emit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write events here that lower the amounts owed.")
    ] = None,
    prices: PricesOption = None,
    as_of: AsOfOption = None,
    tariff: TariffOption = DEFAULT,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
    *,
    sheets: SheetOptions,
) -> None:
    """Work out Bid Production Cost Guarantee payments (section 18), or why a resource gets none."""
    from bidcredit.guarantees.run import Guarantees

    rejections = Rejections()
    source = source_of(logs, prices=prices, as_of=as_of, tariff=tariff, locations=locations, sheets=sheets)
    run = Guarantees(source.rules, source.as_of, rejections)
    with progress_bar("Reading", source.total_bytes()) as advance:
        run.feed(without_refused(source.lines(advance, rates=False), rejections))
    results = run.finish()
    with json_lines_to(emit, logs) as write:
        if write:
            for event in results.events:
                write(event)
    if output is Format.JSON:
        show_json({"payments": results.payments, "errors": results.failures})
    elif results.payments:
        _show(results.payments)
    if not (results.payments or results.failures):
        say("The logs have no import and no resource-day record.")
    _say_failures(results.failures)
    if results.postings_without_bids:
        say(f"{counted(results.postings_without_bids, 'DAM posting')} waiting for a bid, and not counted.")
    if rejections.count:
        say(f"{counted(rejections.count, 'line')} rejected, and not counted.")
    if rejections.count or results.failures:
        raise typer.Exit(INCOMPLETE)


def _show(payments: list[Payment]) -> None:
    rows = [
        [
            each.customer,
            each.resource,
            str(each.day),
            f"{each.section} {_TITLES[each.section]}",
            _amount(each),
        ]
        for each in payments
    ]
    show_table(["Customer", "Resource", "Day", "Section", "Dollars"], rows, text_columns=4)
    for payment, row in zip(payments, rows, strict=True):
        show()
        show("  ".join(row[:-1]))
        if payment.reason:
            show(f"  Not eligible. {payment.reason}")
        for term in payment.working:
            show(f"{term.amount:>14,}  {term.subject}: {term.formula}")


def _amount(payment: Payment) -> str:
    return "not eligible" if payment.reason else f"{payment.amount:,}"


def _say_failures(failures: list[Failure]) -> None:
    """A fault that stops several of a resource's payments is told once."""
    sections = defaultdict(list)
    for each in failures:
        sections[f"{each.customer}, {each.resource}, {each.day}", each.message].append(each.section)
    for (subject, message), stopped in sections.items():
        say(f"{subject}: {', '.join(stopped)} not computed: {message}")
