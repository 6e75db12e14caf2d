"""`bidcredit explain`."""

import asyncio
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import open_for_writing, say, show, show_json, show_table
from bidcredit.cli.results import describe_change
from bidcredit.cli.source import reads_books, report_on_log
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.desk import documents
from bidcredit.errors import BidcreditError
from bidcredit.events.reports import ChangeExplanation, ExplainedTerm, Explanation
from bidcredit.events.values import read_time
from bidcredit.files.arguments import read_option
from bidcredit.ledger.totals.snapshot import OPERATING, label
from bidcredit.sources.source import BookSource

_WRITERS = {".xlsx": documents.as_workbook, ".csv": documents.as_csv}


@reads_books("kafka", "redis")
def explain(
    source: BookSource,
    customer: str,
    bid: Annotated[str | None, typer.Option(metavar="ID", help="Only this bid, with its history.")] = None,
    hour: Annotated[str | None, typer.Option(metavar="TIME", help="Only this hour of that bid.")] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Explain the change since.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="And up to.")] = None,
    save: Annotated[
        Path | None, typer.Option("--output", metavar="FILE", help="Also write .xlsx or .csv.")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """List every term of a customer's requirement, or explain how it changed between two times."""
    if bool(start) != bool(end) or (start and (bid or source.as_of)) or (hour and not bid):
        raise BidcreditError(
            "Give --from with --to and without --bid or --as-of; and --hour only with --bid."
        )
    if save and save.suffix.lower() not in _WRITERS:
        raise BidcreditError("--output: give a name that ends in .xlsx or .csv.")
    times = [read_option(name, each, read_time) for name, each in (("from", start), ("to", end)) if each]
    one_hour = read_option("hour", hour, read_time) if hour else None

    async def run() -> tuple[Explanation | ChangeExplanation, int]:
        async with source.desk(lambda name: name == customer) as desk:
            rejected = report_on_log(desk)
            if times:
                return await desk.explain_change(customer, *times), rejected
            return await desk.explain(customer, bid, one_hour), rejected

    report, rejected = asyncio.run(run())
    for text in report.tariff_notes:
        say(text)
    if save:
        content = _WRITERS[save.suffix.lower()](report)
        with open_for_writing(save) as file:
            file.write(content)
    if output is Format.JSON:
        show_json(report)
    else:
        show(documents.title_of(report))
        _show_terms(report) if isinstance(report, Explanation) else _show_change(report)
    if isinstance(report, ChangeExplanation):
        for what in report.missing:
            say(f"{customer}: missing {what}")
    for text in documents.notes_on(report):
        say(f"{customer}: {text}")
    if rejected or _is_unpriced(report):
        raise typer.Exit(INCOMPLETE)


def _is_unpriced(report: Explanation | ChangeExplanation) -> bool:
    if isinstance(report, ChangeExplanation):
        return bool(report.unpriced_terms)
    return any(term.mark == "unpriced" for term in report.terms + report.bidding_terms)


def _show_terms(report: Explanation) -> None:
    for total, terms in groupby(report.terms + report.bidding_terms, key=lambda term: term.total):
        show()
        show(
            f"{label(total)}: {report.totals[total]:,}"
            if total and not report.bid_id
            else label(total) or "Waiting"
        )
        for term in terms:
            show_term(term)
    show()
    show(f"{label(OPERATING)}: {report.totals[OPERATING]:,}")
    for title, lines in (
        (
            "Its facts",
            [f"{documents.when(f.at)}  {documents.hour_beginning(f.hour)}  {f.what}" for f in report.facts],
        ),
        ("The changes that it made", list(map(describe_change, report.history))),
    ):
        for line in ["", title, *(f"  {line}" for line in lines)] if lines else []:
            show(line)


def show_term(term: ExplainedTerm) -> None:
    about = [term.subject, ", ".join(term.bid_ids), documents.hour_beginning(term.hour), term.phase]
    mark = f"  [{marks.replace('_', ' ')}]" if (marks := documents.marks_of(term)) else ""
    show(f"{term.amount:>16,}  {term.section}  {' | '.join(filter(None, about))}{mark}")
    for detail in filter(
        None, (term.formula, documents.rates_of(term), *(f"missing {what}" for what in term.missing))
    ):
        show(f"{'':18}{detail}")


def _show_change(report: ChangeExplanation) -> None:
    for sheet in documents.sheets_of(report):
        texts = sum(
            heading not in ("Before", "After", "Change", "Steps", "Amount") for heading in sheet.headings
        )
        rows = [
            [f"{cell:,}" if isinstance(cell, Decimal | int) else cell for cell in row] for row in sheet.rows
        ]
        show()
        show_table(sheet.headings, rows, text_columns=texts)
