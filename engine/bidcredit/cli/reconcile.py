"""`bidcredit reconcile`."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.explain import show_term
from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.cli.results import conclude, counted
from bidcredit.cli.source import reads_books, report_on_log
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.desk import reconciliation
from bidcredit.desk.documents import when
from bidcredit.desk.reconciliation import Compared, CustomerReconciliation, Reconciliation
from bidcredit.desk.reported import read_reported
from bidcredit.errors import BidcreditError
from bidcredit.files.numbers import hundredths
from bidcredit.files.text import read_bytes
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, TotalsSnapshot, label
from bidcredit.sources.source import BookSource

_TERMS_SHOWN = 20


@reads_books("kafka", "redis")
def reconcile(
    source: BookSource,
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="The ISO's figures, as CSV or xlsx.")],
    tolerance: Annotated[str, typer.Option(metavar="DOLLARS", help="Pass a difference up to this.")] = "0.00",
    output: FormatOption = Format.TABLE,
) -> None:
    """Set the figures that the ISO reported beside ours, and list the terms behind each difference."""
    allowed = hundredths(tolerance)
    if allowed is None or allowed < 0:
        raise BidcreditError("--tolerance: give dollars and cents, zero or more, such as 1000 or 0.50.")
    figures = read_reported(read_bytes(sheet), str(sheet), say)

    async def run() -> tuple[Reconciliation, dict[str, TotalsSnapshot], int]:
        async with source.desk(lambda _: False) as desk:
            rejected = report_on_log(desk)
            for text in desk.tariff_notes([desk.last_hour()]):
                say(text)
            result = await reconciliation.reconcile(desk, figures, allowed, say)
            return result, await desk.snapshots(result.customers), rejected

    result, snapshots, rejected = asyncio.run(run())
    for unknown in result.unknown:
        say(f"{unknown.where}: {unknown.message}")
    compared = [each for customer in result.customers.values() for each in customer.compared.values()]
    if not compared:
        raise BidcreditError(f"{sheet}: none of its figures is for a customer that we have. Check the names.")
    differing = sum(each.differs for each in compared)
    if output is Format.JSON:
        show_json(result)
    else:
        _show(result, len(compared), differing)
    conclude(snapshots.items(), rejected)
    if differing or result.unknown:
        raise typer.Exit(INCOMPLETE)


def _show(result: Reconciliation, compared: int, differing: int) -> None:
    for name, customer in result.customers.items():
        show(f"{name} as of {when(customer.as_of)}, under {result.tariff}")
        _show_figures(customer)
        _show_differences(customer.compared)
        show()
    if result.not_in_sheet:
        show(f"Not in the sheet: {', '.join(result.not_in_sheet)}.")
    not_given = sum(len(customer.not_given) for customer in result.customers.values())
    show(
        f"{counted(compared, 'figure')} compared, "
        f"{counted(differing, 'difference')} above {result.tolerance:,}, "
        f"{not_given:,} not given, {counted(len(result.unknown), 'unknown name')}."
    )


def _show_figures(customer: CustomerReconciliation) -> None:
    rows = [
        [
            label(name),
            *(f"{amount:,}" for amount in (each.reported, each.ours, each.difference)),
            "DIFFERS" if each.differs else "",
        ]
        for name, each in customer.compared.items()
    ]
    rows += [[label(name), "not given", f"{ours:,}", "", ""] for name, ours in customer.not_given.items()]
    show_table(["Dollars", "ISO", "Ours", "Ours less ISO", ""], rows)


def _show_differences(compared: dict[str, Compared]) -> None:
    differing = {name: each for name, each in compared.items() if each.differs}
    in_parts = sum(each.difference for name, each in differing.items() if name not in (OPERATING, BIDDING))
    for name, each in differing.items():
        show()
        if name == OPERATING and each.difference == in_parts:
            show(f"{label(name)}: its difference is the sum of the components' differences.")
            continue
        show(f"{label(name)}: {'the terms of our' if each.terms else 'no term is behind our'} {each.ours:,}")
        terms = sorted(each.terms, key=lambda term: -abs(term.amount))
        for term in terms[:_TERMS_SHOWN]:
            show_term(term)
        if rest := terms[_TERMS_SHOWN:]:
            amount = sum(term.amount for term in rest)
            show(f"{amount:>16,}  {counted(len(rest), 'smaller term')}, which --format json lists")
