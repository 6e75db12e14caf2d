"""`bidcredit watch`."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Annotated

import typer

from bidcredit.cli.options import DbOption, Format, FormatOption, connects_to
from bidcredit.cli.output import say, show, show_json
from bidcredit.cli.results import describe_alert, describe_change
from bidcredit.errors import BidcreditError
from bidcredit.events.credit_changes import CreditChange
from bidcredit.events.messages import CreditAlert, RequirementChange
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import Verdict
from bidcredit.settings import Settings
from bidcredit.tariff.calendar import in_new_york, instant


@connects_to("kafka")
def watch(
    settings: Settings,
    customers: Annotated[
        list[str] | None, typer.Argument(metavar="[CUSTOMER]...", help="Default: all.")
    ] = None,
    from_start: Annotated[bool, typer.Option("--from-start", help="Begin with the oldest message.")] = False,
    rejections: Annotated[bool, typer.Option("--rejections", help="Follow rejected events instead.")] = False,
    alerts: Annotated[bool, typer.Option("--alerts", help="Follow credit alerts instead.")] = False,
    credit: Annotated[
        bool, typer.Option("--credit", help="Follow calls and changes of credit instead.")
    ] = False,
    verdicts: Annotated[bool, typer.Option("--verdicts", help="Follow the gate's verdicts instead.")] = False,
    limit: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    db: DbOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Follow requirement changes, a line for each."""
    if rejections and (customers or alerts):
        raise BidcreditError("A rejected event may name no customer. Give --rejections alone.")
    flags = {Topic.REJECTED: rejections, Topic.ALERTS: alerts, Topic.CREDIT: credit, Topic.VERDICTS: verdicts}
    topic, *others = [each for each, is_given in flags.items() if is_given] or [Topic.CHANGES]
    if others:
        raise BidcreditError("Give only one of --verdicts, --credit, --alerts and --rejections.")

    def chosen() -> AsyncGenerator[object]:
        if db:
            from bidcredit.cli.database import watch_database

            return watch_database(db, topic, customers or (), from_start)
        from bidcredit.stream.watch import WATCHERS, watch_rejections

        if rejections:
            return watch_rejections(settings, from_start, say)
        return WATCHERS[topic](settings, customers or (), from_start, say)

    async def print_messages() -> None:
        count, messages = 0, chosen()
        async with aclosing(messages):
            async for message in messages:
                if output is Format.JSON:
                    show_json(message)
                else:
                    show(_describe(message))
                if (count := count + 1) == limit:
                    return

    asyncio.run(print_messages())


def _describe(message: object) -> str:
    if isinstance(message, RequirementChange):
        return describe_change(message)
    if isinstance(message, Verdict):
        return _describe_verdict(message)
    if isinstance(message, CreditChange):
        return f"{in_new_york(instant(message.at)):%Y-%m-%d %H:%M %Z}  {message.customer}  {message.text}"
    return describe_alert(message) if isinstance(message, CreditAlert) else str(message)


def _describe_verdict(verdict: Verdict) -> str:
    parts = [
        f"{in_new_york(instant(verdict.at)):%Y-%m-%d %H:%M %Z}",
        verdict.customer,
        f"batch {verdict.batch_id} by {verdict.by}",
        verdict.outcome,
        f"{len(verdict.booked_rows()):,} of {verdict.rows:,} booked",
        *dict.fromkeys(each.code for each in verdict.refusals),
    ]
    return "  ".join(parts)
