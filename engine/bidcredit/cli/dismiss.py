"""`bidcredit dismiss`."""

import asyncio
from datetime import UTC, datetime
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption, connects_to
from bidcredit.cli.output import show, show_json
from bidcredit.cli.results import counted
from bidcredit.editions import load_rules
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import quote
from bidcredit.events.reports import BookRejection
from bidcredit.settings import Settings


@connects_to("kafka", "redis")
def dismiss(
    settings: Settings,
    customer: str,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="With none, they are listed.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Dismiss all of the customer's.")] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """List the rejections that keep `check` from saying that a batch fits, or dismiss them."""
    if ids and everything:
        raise BidcreditError("Give IDs or --all, but not both.")
    dismissed, left = asyncio.run(_dismiss(settings, customer, list(dict.fromkeys(ids or ())), everything))
    if output is Format.JSON:
        show_json({"dismissed": dismissed, "open": left})
        return
    for each in left:
        show(f"{each.id}  {each}")
    done = f"Dismissed {len(dismissed):,}. " if dismissed else ""
    show(f"{done}{customer} has {counted(len(left), 'open rejection')}.")


async def _dismiss(
    settings: Settings, customer: str, ids: list[str], everything: bool
) -> tuple[list[str], list[BookRejection]]:
    """It sends events, so that the dismissal is on record and outlasts a rebuild."""
    from bidcredit.store.store import open_store
    from bidcredit.stream.feed import RateLimit, feed
    from bidcredit.stream.waiting import wait_until_counted

    async with open_store(settings) as store:
        await store.usable_meta()
        known = [each.id for each in await store.open_rejections(customer)]
        for unknown in (each for each in ids if each not in known):
            raise BidcreditError(
                f"{quote(customer)} has no open rejection {quote(unknown)}. Leave out the IDs to list them."
            )
        if chosen := known if everything else ids:
            event = {"type": "rejection_dismissed", "at": datetime.now(UTC), "customer": customer}
            lines = [
                (Source("dismiss", n), encode(event | {"rejection_id": each}))
                for n, each in enumerate(chosen, 1)
            ]
            fed = await feed(settings, lines, load_rules(), lambda _: None, RateLimit())
            await wait_until_counted(settings, store, fed.ends)
        return chosen, [each.reported() for each in await store.open_rejections(customer)]
