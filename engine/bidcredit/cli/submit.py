"""`bidcredit submit`."""

import asyncio
from typing import Annotated

import typer

from bidcredit.cli.options import DbOption, Format, FormatOption, LocationsOption, connects_to
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.cli.results import counted
from bidcredit.cli.source import BooksTariffOption, reads_sheets, source_of
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.counting.submission import PATIENCE_SECONDS, SubmitOptions, new_batch_id
from bidcredit.desk.documents import hour_beginning
from bidcredit.events.verdicts import SubmitResult, SubmittedRow, Verdict
from bidcredit.files.authors import local_user
from bidcredit.files.logs import total_bytes
from bidcredit.settings import Settings
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sources.options import Files


@connects_to("kafka", "redis")
@reads_sheets
def submit(
    settings: Settings,
    bids: Annotated[
        list[str], typer.Argument(metavar="BIDS...", help="JSON Lines or a bid sheet. - is standard input.")
    ],
    batch_id: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The same ID always gets the same verdict. Default: a new one."),
    ] = None,
    in_order: Annotated[
        bool, typer.Option("--in-order", help="If they do not all fit, book each in turn that still does.")
    ] = False,
    amend: Annotated[
        bool, typer.Option("--amend", help="Rows with no ID replace the bids of a sheet of the same name.")
    ] = False,
    sub_account: Annotated[
        str | None, typer.Option(metavar="NAME", help="For rows that name none. Any other is refused.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, max=3600, help="How long to wait for the workers.")
    ] = PATIENCE_SECONDS,
    db: DbOption = None,
    tariff: BooksTariffOption = None,
    locations: LocationsOption = None,
    output: FormatOption = Format.TABLE,
    *,
    sheets: SheetOptions,
) -> None:
    """Book a batch of bids if credit and limits allow it, or else refuse it."""
    if batch_id is None:
        batch_id = new_batch_id()
        (say if output is Format.JSON else show)(f"Batch ID: {batch_id}")
    total_bytes(bids)
    source = source_of(None, settings=settings, db=db, tariff=tariff, locations=locations, sheets=sheets)
    lines = source.read_batch(Files(bids))
    options = SubmitOptions(batch_id, local_user(), in_order, amend, [sub_account] if sub_account else None)

    async def run() -> SubmitResult:
        async with source.desk(lambda _: False) as desk:
            submission = desk.submission(lines, options)
            for text in desk.tariff_notes(submission.hours()):
                say(text)
            return await desk.gate(submission, timeout)

    result = asyncio.run(run())
    if output is Format.JSON:
        show_json(result)
    else:
        for customer, verdict in result.customers.items():
            _show(verdict, [row for row in result.rows if row.customer == customer])
    for rejected in result.rejected:
        say(str(rejected))
    if not result.accepted:
        raise typer.Exit(INCOMPLETE)


def _show(verdict: Verdict, rows: list[SubmittedRow]) -> None:
    booked, size = len(verdict.booked_rows()), counted(verdict.rows, "row")
    outcome = {
        "accepted": f"ACCEPTED. Booked {size}.",
        "partly_accepted": f"REFUSED IN PART. Booked {booked:,} of {size}.",
        "refused": "REFUSED. Nothing was booked.",
    }
    show(f"{verdict.customer}: {outcome[verdict.outcome]}")
    for each in verdict.refusals:
        place = "" if each.row is None else f"{rows[each.row].source}: "
        show(f"  {place}{each.message} [{each.code}]")
        show(f"    The rule: {each.rule}")
    if verdict.cost is None:
        return
    if verdict.refusals or verdict.renumbered or verdict.replaced_mwh:
        show()
        lines = [[row.bid_id, hour_beginning(row.hour), _fate(row, verdict)] for row in rows]
        show_table(["Bid", "Hour", "Verdict"], lines, text_columns=3)
        show()
    if verdict.renumbered.keys() - verdict.replaced_mwh.keys():
        show("An ID with ~ is a further bid, beside that of an earlier sheet. To replace one, give --amend.")
    costs = "The whole batch would cost" if verdict.refusals else "It costs"
    show(f"{costs} {verdict.cost:,}. Headroom is {verdict.headroom:,}.")
    if (verdict.eventual_cost, verdict.eventual_headroom) != (verdict.cost, verdict.headroom):
        later = f"{verdict.eventual_cost:,} and {verdict.eventual_headroom:,}"
        show(f"Once every pending bid counts, those are {later}.")
    if verdict.refusals:
        show("This batch ID keeps its verdict. Give a new one to try again.")


def _fate(row: SubmittedRow, verdict: Verdict) -> str:
    if row.accepted and (old := verdict.replaced_mwh.get(row.row)) is not None:
        return f"booked, in place of {old.normalize():,f} MWh"
    if row.accepted:
        return "withdrawn" if row.type == "bid_withdrawn" else "booked"
    if size := verdict.fitting_mwh.get(row.row):
        return f"does not fit; {size.normalize():,f} MWh would"
    return "would fit" if row.fits else "does not fit"
