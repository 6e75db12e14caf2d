"""`bidcredit limits`."""

import asyncio
import re
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

import typer
from msgspec import UNSET, UnsetType

from bidcredit.analysis.sub_accounts import Limits, SubAccounts
from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.cli.source import reads_books, report_on_log
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.desk.limits import LimitsChange, change_limits
from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.sources.source import BookSource

_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def _limit(metavar: str, what: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{what} none lifts it.", rich_help_panel="Changes")


@reads_books("kafka", "redis")
def limits(
    source: BookSource,
    customer: str,
    sub_account: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="Change this one's, not the customer's.", rich_help_panel="Changes"
        ),
    ] = "",
    max_requirement: Annotated[str | None, _limit("DOLLARS", "The most that the requirement may be.")] = None,
    max_utilisation: Annotated[
        str | None, _limit("PERCENT", "The most of the credit that it may use.")
    ] = None,
    max_bid_mw: Annotated[str | None, _limit("MW", "The largest bid.")] = None,
    max_location_mw: Annotated[str | None, _limit("MW", "The most at one location in one hour.")] = None,
    halt: Annotated[
        bool | None,
        typer.Option("--halt/--resume", help="Take only cuts and withdrawals.", rich_help_panel="Changes"),
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="For the halt.", rich_help_panel="Changes")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show a customer's sub-accounts and the limits that `submit` enforces, or change those limits."""
    given = max_requirement, max_utilisation, max_bid_mw, max_location_mw
    dollars, percent, bid_mw, location_mw = map(_amount, given)
    is_changed = halt is not None or any(each is not None for each in given)
    if reason and not halt:
        raise BidcreditError("--reason goes with --halt. Give both.")
    if sub_account and not is_changed:
        raise BidcreditError("--sub-account says whose limits to change. Give a change too, or leave it out.")
    change = LimitsChange(
        sub_account, dollars, percent, bid_mw, location_mw, UNSET if halt is None else halt, reason
    )

    async def run() -> tuple[SubAccounts, int]:
        async with source.desk(lambda _: False) as desk:
            report = await (
                change_limits(desk, customer, change) if is_changed else desk.sub_accounts(customer)
            )
            return report, report_on_log(desk)

    report, rejected = asyncio.run(run())
    show_json(report) if output is Format.JSON else _show(report)
    if report.unpriced_terms:
        say(f"{customer}: terms UNPRICED, so these figures may be too low: {report.unpriced_terms:,}.")
    if report.provisional_terms or report.estimated_positions:
        say(f"{customer}: some of this is provisional or estimated. `bidcredit totals` says what.")
    if rejected or report.unpriced_terms:
        raise typer.Exit(INCOMPLETE)


def _amount(text: str | None) -> Decimal | UnsetType | None:
    if text is None:
        return UNSET
    if text.lower() == "none":
        return None
    plain = text.removeprefix("$").removesuffix("%")
    try:
        return Decimal(plain.replace(",", "") if _IN_THOUSANDS.fullmatch(plain) else plain)
    except InvalidOperation:
        raise BidcreditError(
            f"{quote(text)} is no limit. Write a plain number, such as 25000, or none."
        ) from None


def _show(report: SubAccounts) -> None:
    rows = [
        [name, _in_words(each.limits), f"{each.requirement:,}", f"{each.eventual_requirement:,}"]
        for name, each in report.sub_accounts.items()
    ]
    if rows:
        rows += [
            ["(no sub-account)", "", f"{report.unassigned:,}", ""],
            ["(netting)", "", f"{report.netting:,}", ""],
        ]
    rows.append(
        [
            report.customer,
            _in_words(report.limits),
            f"{report.requirement:,}",
            f"{report.eventual_requirement:,}",
        ]
    )
    show_table(["Dollars", "Limits", "Requirement", "With all pending"], rows, text_columns=2)
    own = [(name, each.limits) for name, each in report.sub_accounts.items()]
    for name, limits in (*own, (report.customer, report.limits)):
        if limits.halt_reason:
            show(f"{name} is halted: {limits.halt_reason}")


def _in_words(limits: Limits) -> str:
    amounts = {
        "${:,f}": limits.max_requirement,
        "{:f}% of credit": limits.max_utilisation_percent,
        "{:,f} MW a bid": limits.max_bid_mw,
        "{:,f} MW a location": limits.max_location_mw,
    }
    words = [
        form.format(each if form.startswith("$") else each.normalize())
        for form, each in amounts.items()
        if each is not None
    ]
    return "; ".join(["HALTED"] * limits.halted + words) or "none"
