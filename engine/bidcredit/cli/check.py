"""`bidcredit check`."""

import asyncio
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.cli.source import reads_books, report_left_out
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
    output: FormatOption = Format.TABLE,
) -> None:
    """Price a batch of bids against the live book or a log, and say whether it fits. It changes nothing."""
    total_bytes(bids)
    batch = source.read_batch(Files(bids))

    async def run() -> tuple[CheckResult, int]:
        async with source.desk(lambda _: False) as desk:
            return await desk.check(*desk.read_batch(batch)), report_left_out(desk.left_out)

    result, rejected_in_log = asyncio.run(run())
    if output is Format.JSON:
        show_json(result)
    for customer, each in result.customers.items():
        if output is Format.TABLE:
            _show(customer, each)
        for what in dict.fromkeys(what for bid in each.bids for what in bid.missing):
            say(f"{customer}: missing {what}")
        if each.unpriced_terms:
            say(f"{customer}: {each.unpriced_terms} of its terms would be UNPRICED.")
    for rejected in result.rejected:
        say(str(rejected))
    if not (result.customers or result.rejected):
        say("The batch has no events.")
    if rejected_in_log or result.rejected or any(each.unpriced_terms for each in result.customers.values()):
        raise typer.Exit(INCOMPLETE)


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
        return "It has unpriced terms, so whether it fits is not known."
    return "It fits." if check.fits else f"It does NOT fit: the shortfall is {check.shortfall:,}."
