"""`bidcredit calls`."""

import asyncio
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.cli.results import counted
from bidcredit.cli.source import reads_books, report_on_log
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.desk.documents import when
from bidcredit.desk.standing import Standing, standing_of
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Cause
from bidcredit.sources.source import BookSource

_PATIENCE_SECONDS = 15


@reads_books("kafka", "redis")
def calls(
    source: BookSource,
    customers: Annotated[
        list[str] | None, typer.Argument(metavar="[CUSTOMER]...", help="Default: all.")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show any call for collateral, what could be taken back, and credit that is about to end."""

    async def run() -> tuple[dict[str, Standing], int]:
        async with source.desk(lambda _: False) as desk:
            rejected = report_on_log(desk)
            for text in desk.tariff_notes([desk.last_hour()]):
                say(text)
            # At a first look, a busy engine's latest events cannot be told from a backlog.
            for _ in range(_PATIENCE_SECONDS):
                if await desk.freshness() != "unknown":
                    break
                await asyncio.sleep(1)
            names = customers or sorted(await desk.snapshots())
            return {name: await standing_of(desk, name) for name in names}, rejected

    standings, rejected = asyncio.run(run())
    if not standings:
        raise BidcreditError("The book has no customers yet. Feed it credit and bids.")
    if output is Format.JSON:
        show_json({"customers": standings})
    else:
        for index, standing in enumerate(standings.values()):
            if index:
                show()
            _show(standing)
    if rejected or any(each.warnings or each.reasons for each in standings.values()):
        raise typer.Exit(INCOMPLETE)


def _show(standing: Standing) -> None:
    credit, free, call = standing.credit, standing.withdrawable, standing.call
    show(f"{standing.customer} as of {when(standing.as_of)}: {_summary(standing)}")
    if credit:
        rows = [("Credit posted", credit.posted), ("Headroom", credit.headroom)]
        rows += [("Called for", call.amount)] if call else []
        rows += [("Could be taken back now", free.now)] if free else []
        rows += [("Pending bids, not yet counted", standing.pending)] if standing.pending else []
        if free and free.after_pending != free.now:
            rows.append(("Safe to take back, given the bids made", free.after_pending))
        show_table(["", "Dollars"], [[name, f"{amount:,}"] for name, amount in rows])
    if standing.expiring:
        show()
        show_table(
            ["Credit", "Replace by", "Last day", "Dollars"],
            [
                [
                    each.credit_id,
                    "ended" if each.stage == "ended" else str(each.replace_by),
                    str(each.expires),
                    f"{each.amount:,}",
                ]
                for each in standing.expiring
            ],
            text_columns=3,
        )
    for text in standing.warnings:
        show(text)
    if call:
        show(f"The call's cause: {_cause(call.cause)}.")
    if standing.reasons and credit:
        show("What could be taken back is not known.")
    for text in standing.reasons:
        show(text)
    if standing.provisional_terms or standing.estimated_positions:
        show(
            f"The figures rest on {counted(standing.provisional_terms, 'provisional term')} "
            f"and {counted(standing.estimated_positions, 'estimated position')}."
        )


def _summary(standing: Standing) -> str:
    if standing.call:
        return "a call is OVERDUE." if standing.call.overdue else "a call is OPEN."
    return "cannot tell whether a call is due." if standing.reasons else "no call."


def _cause(cause: Cause) -> str:
    names = cause.bid_id, cause.credit_id, cause.payment_id, cause.tcc_id, cause.charge_id, cause.month
    return " ".join(filter(None, (cause.type, *names)))
