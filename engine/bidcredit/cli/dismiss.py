"""`bidcredit dismiss`."""

import asyncio
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import DbOption, Format, FormatOption, connects_to
from bidcredit.cli.output import say, show, show_json
from bidcredit.cli.results import counted
from bidcredit.counting.open_rejections import OpenRejection
from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.editions import load_rules
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import quote
from bidcredit.events.reports import BookRejection
from bidcredit.files.logs import Line
from bidcredit.settings import Settings


@connects_to("kafka", "redis")
def dismiss(
    settings: Settings,
    customer: str,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="With none, they are listed.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Dismiss all of the customer's.")] = False,
    db: DbOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """List the rejections that keep `check` from saying that a batch fits, or dismiss them."""
    if ids and everything:
        raise BidcreditError("Give IDs or --all, but not both.")
    wanted = None if everything else list(dict.fromkeys(ids or ()))
    if db:
        dismissed, left = _dismiss_in_database(db, customer, wanted)
    else:
        dismissed, left = asyncio.run(_dismiss(settings, customer, wanted))
    if output is Format.JSON:
        show_json({"dismissed": dismissed, "open": left})
        return
    for each in left:
        show(f"{each.id}  {each}")
    done = f"Dismissed {len(dismissed):,}. " if dismissed else ""
    show(f"{done}{customer} has {counted(len(left), 'open rejection')}.")


def _dismissals(customer: str, wanted: list[str] | None, known: list[str]) -> dict[str, Line]:
    """By ID. They are events, so that they are on record and outlast a rebuild. None wants them all."""
    for unknown in (each for each in wanted or () if each not in known):
        raise BidcreditError(
            f"{quote(customer)} has no open rejection {quote(unknown)}. Leave out the IDs to list them."
        )
    event = {"type": "rejection_dismissed", "at": datetime.now(UTC), "customer": customer}
    return {
        each: (Source("dismiss", n), encode(event | {"rejection_id": each}))
        for n, each in enumerate(known if wanted is None else wanted, 1)
    }


def _dismiss_in_database(
    db: Path, customer: str, wanted: list[str] | None
) -> tuple[list[str], list[BookRejection]]:
    def still_open() -> list[OpenRejection]:
        with database.file.reading() as connection:
            return [each for _, each in books.open_rejections(connection, customer)]

    with closing(Database(db, say)) as database:
        if chosen := _dismissals(customer, wanted, [each.id for each in still_open()]):
            Feed(database, ["dismiss"]).add(list(chosen.values()))
        return list(chosen), [each.reported() for each in still_open()]


async def _dismiss(
    settings: Settings, customer: str, wanted: list[str] | None
) -> tuple[list[str], list[BookRejection]]:
    from bidcredit.store.store import open_store
    from bidcredit.stream.feed import RateLimit, feed
    from bidcredit.stream.waiting import wait_until_counted

    async with open_store(settings) as store:
        await store.usable_meta()
        known = [each.id for each in await store.open_rejections(customer)]
        if chosen := _dismissals(customer, wanted, known):
            fed = await feed(settings, chosen.values(), load_rules(), lambda _: None, RateLimit())
            await wait_until_counted(settings, store, fed.ends)
        return list(chosen), [each.reported() for each in await store.open_rejections(customer)]
