"""`bidcredit check`."""

import asyncio
from typing import Annotated

import typer

from bidcredit.analysis.amendments import in_words
from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.cli.source import reads_books, report_on_log
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.desk.documents import named_by, when
from bidcredit.events.reports import CheckResult, CustomerCheck
from bidcredit.files.logs import total_bytes
from bidcredit.ledger.totals.snapshot import OPERATING, label
from bidcredit.sources.options import Files
from bidcredit.sources.source import BookSource

_VERDICTS = {True: "yes", False: "NO", None: "?"}


@reads_books("redis")
def check(
    source: BookSource,
    bids: Annotated[
        list[str], typer.Argument(metavar="BIDS...", help="JSON Lines or a bid sheet. - is standard input.")
    ],
    require_fit: Annotated[
        bool, typer.Option("--require-fit", help="Exit 0 only if every customer's batch fits.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Price a batch of bids against the live book or a log, and say whether it fits. It changes nothing."""
    total_bytes(bids)
    batch = source.read_batch(Files(bids))

    async def run() -> tuple[CheckResult, int]:
        async with source.desk(lambda _: False) as desk:
            return await desk.check(*desk.read_batch(batch)), report_on_log(desk)

    result, rejected_in_log = asyncio.run(run())
    for text in result.tariff_notes:
        say(text)
    if output is Format.JSON:
        show_json(result)
    else:
        _show_reasons(result)
    for customer, each in result.customers.items():
        if output is Format.TABLE:
            _show(customer, each)
        for what in dict.fromkeys(what for bid in each.bids for what in bid.missing):
            say(f"{customer}: missing {what}")
        if each.unpriced_terms:
            say(f"{customer}: {each.unpriced_terms} of its terms would be UNPRICED.")
        for text in (*(f"{one} (ID {one.id})" for one in each.rejected_in_book if one.id), *each.warnings):
            say(f"{customer}: {text}")
    for rejected in result.rejected:
        say(str(rejected))
    if not (result.customers or result.rejected):
        say("The batch has no events.")
    is_in_doubt = (
        rejected_in_log or result.rejected or any(each.reasons for each in result.customers.values())
    )
    if (not result.fits) if require_fit else is_in_doubt:
        raise typer.Exit(INCOMPLETE)


def _show_reasons(result: CheckResult) -> None:
    """Before any figure, so that nobody reads those first."""
    if result.rejected and not result.customers:
        show("Whether the batch fits is NOT KNOWN: none of it could be read.")
    for customer, check in result.customers.items():
        if check.reasons:
            verdict = (
                "what was read already does NOT fit"
                if check.fits is False
                else "whether it fits is NOT KNOWN"
            )
            show(f"{customer}: {verdict}.")
            for reason in check.reasons:
                show(f"  {reason}")
            show()


def _show(customer: str, check: CustomerCheck) -> None:
    rows = [
        [label(name), f"{check.before[name]:,}", f"{after:,}"]
        for name, after in check.after.items()
        if name == OPERATING or after != check.before[name]
    ]
    if check.credit_after:
        before = f"{check.credit_before.headroom:,}" if check.credit_before else "-"
        rows.append(["Headroom", before, f"{check.credit_after.headroom:,}"])
    show_table([customer, "Before", "After"], rows)
    show()
    bids = [
        [
            named_by(bid.event) or bid.event.type,
            when(bid.counts_from) if bid.counts_from else "now",
            *(f"{bid.cost:,}", f"{bid.eventual_cost:,}", _VERDICTS[bid.fits]),
        ]
        for bid in check.bids
    ]
    show_table(["Bid", "Counts from", "Cost now", "Once counted", "Fits"], bids, text_columns=2)
    show()
    for bid in check.bids:
        if bid.amends:
            show(f"{named_by(bid.event)} replaces a bid in the book. {in_words(bid.amends)}")
    show(f"The batch costs {check.cost:,}. {_verdict(check)}")
    if check.cost_of_time:
        show(f"Time passing up to the batch's at adds {check.cost_of_time:,} more.")
    if check.eventual_cost != check.cost:
        short = f", which would be {check.eventual_shortfall:,} short" if check.eventual_shortfall else ""
        show(f"Once the three-day rule counts it all, it will cost {check.eventual_cost:,}{short}.")
    show()


def _verdict(check: CustomerCheck) -> str:
    if check.credit_after is None:
        return "No credit is recorded for this customer, so whether it fits is not known."
    if check.fits is None:
        return "Whether it fits is not known, for the reasons above."
    return "It fits." if check.fits else f"It does NOT fit: the shortfall is {check.shortfall:,}."
