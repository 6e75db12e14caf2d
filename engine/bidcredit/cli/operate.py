"""The commands for looking after a running engine: `audit`, `rebuild`, `compact` and `rejected`."""

import asyncio
import dataclasses
from collections.abc import AsyncIterator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.levels import ALERT_LEVELS
from bidcredit.cli.options import (
    AlertLevelsOption,
    AllowUnsafeOption,
    DbOption,
    Format,
    FormatOption,
    LocationsOption,
    connects_to,
    read_alert_levels,
)
from bidcredit.cli.output import open_for_writing, progress_bar, say, show, show_json, show_table
from bidcredit.cli.results import counted
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.database import history
from bidcredit.database.database import Database
from bidcredit.database.remembered import Wanted
from bidcredit.editions import rules_named
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.refusal import Code
from bidcredit.events.values import read_day, read_time
from bidcredit.files.arguments import read_option
from bidcredit.settings import Settings
from bidcredit.tariff.calendar import in_new_york, instant

StoreTariffOption = Annotated[
    str | None,
    typer.Option(
        envvar="BIDCREDIT_TARIFF", metavar="FILE", help="Needed only if the store's rules are a file."
    ),
]


@connects_to("redis")
def audit(
    settings: Settings,
    tariff: StoreTariffOption = None,
    db: DbOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Recompute every total from the stored facts, and report any difference."""
    from bidcredit.store.audit import Difference, audit_customer
    from bidcredit.store.inventory import KeysLost
    from bidcredit.store.lost_keys import lost_in_store
    from bidcredit.store.store import COMPACTED_INPUT, open_store

    doubts: list[str] = []
    """Why totals that follow from the stored facts may yet be wrong."""

    async def run() -> tuple[int, list[Difference]]:
        async with open_store(settings) as store:
            identity = (await store.usable_meta()).identity
            rules = rules_named(identity.tariff, tariff)
            if lost := await lost_in_store(store, identity.partitions):
                doubts.append(str(KeysLost(lost)))
            if await store.had_compacted_input():
                doubts.append(COMPACTED_INPUT)
            everyone = [(n, name) for n in range(identity.partitions) for name in await store.customers_in(n)]
            differences = []
            with progress_bar("Auditing", len(everyone), in_bytes=False) as advance:
                for partition, customer in everyone:
                    differences += await audit_customer(store, partition, customer, rules)
                    advance(1)
            return len(everyone), differences

    if db:
        from bidcredit.database import audit as auditing

        with (
            closing(Database(db, say, Wanted(tariff))) as database,
            progress_bar("Auditing", None, in_bytes=False) as advance,
        ):
            customers, differences = auditing.audit(database, advance)
    else:
        customers, differences = asyncio.run(run())
    if output is Format.JSON:
        found = [each._asdict() for each in differences]
        show_json({"customers_audited": customers, "differences": found, "doubts": doubts})
    else:
        if differences:
            show_table(["Customer", "Figure", "Stored", "Recomputed"], differences, text_columns=2)
        show(f"Audited {counted(customers, 'customer')}: {counted(len(differences), 'difference')}.")
    for doubt in doubts:
        say(doubt)
    if differences and db:
        say("To make the database anew, `bidcredit export` its events and feed them to a new one.")
    elif differences:
        say("If you have just upgraded, start the workers, which correct the totals, and audit again.")
        say("`bidcredit rebuild --replace` makes the store anew from the topics.")
    if differences or doubts:
        raise typer.Exit(INCOMPLETE)


@connects_to("kafka", "redis")
def rebuild(
    settings: Settings,
    replace: Annotated[bool, typer.Option("--replace", help="Delete the store that is there first.")] = False,
    from_redis: Annotated[
        str | None,
        typer.Option(
            envvar="BIDCREDIT_FROM_REDIS", metavar="URL", help="Move the store from this Redis to --redis."
        ),
    ] = None,
    tariff: Annotated[
        str | None,
        typer.Option(
            envvar="BIDCREDIT_TARIFF", metavar="EDITION", help="Default: the replaced store's, or nyiso-2017."
        ),
    ] = None,
    locations: LocationsOption = None,
    alert_levels: AlertLevelsOption = ALERT_LEVELS,
    allow_unsafe_settings: AllowUnsafeOption = False,
) -> None:
    """Restore a lost store from the topics. Sequences begin again, in a new generation."""
    from bidcredit.worker import rebuild as rebuilding

    old = dataclasses.replace(settings, redis=from_redis) if from_redis else None
    with progress_bar("Rebuilding", None) as advance:
        meta = asyncio.run(
            rebuilding.rebuild(
                settings,
                tariff,
                locations,
                replace,
                read_alert_levels(alert_levels),
                advance,
                old,
                allow_unsafe_settings=allow_unsafe_settings,
                warn=say,
            )
        )
    show(
        f"Rebuilt the store under {meta.identity.tariff}, as generation {meta.generation}. Start the workers."
    )


@connects_to("kafka", "redis")
def compact(
    settings: Settings,
    before: Annotated[str, typer.Option(metavar="DATE", help="The first market day that stays open.")],
    tariff: StoreTariffOption = None,
) -> None:
    """Fold old settled positions into the totals. Later events for those days are rejected, for good."""
    from bidcredit.worker import compaction as compacting

    day = read_option("before", before, read_day)
    folded = asyncio.run(compacting.compact(settings, day, tariff))
    show(f"Folded {counted(folded, 'closed position')} from before {day}. No total has changed.")


@connects_to("kafka")
def rejected(
    settings: Settings,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only those rejected from then on.")
    ] = None,
    codes: Annotated[
        list[Code] | None, typer.Option("--code", metavar="CODE", help="Only for this reason.")
    ] = None,
    originals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the events here, a line each, to fix and feed.")
    ] = None,
    db: DbOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """List the events that were rejected."""
    if db and originals and originals.exists() and db.exists() and originals.samefile(db):
        raise BidcreditError(f"{originals} is the database. Give another file to write to.")
    earliest = instant(read_option("since", since, read_time)) if since else 0

    async def run() -> int:
        count = 0
        with open_for_writing(originals) if originals else nullcontext() as file:
            async for milliseconds, each in _rejections(settings, db):
                if milliseconds * 1000 >= earliest and (not codes or each.code in codes):
                    count += 1
                    _show_rejection(count, milliseconds, each, output)
                    if file:
                        # JSON has no line break inside a string, so this changes no event that can be mended.
                        file.write(b" ".join(each.original_bytes().splitlines()) + b"\n")
        return count

    say(f"{counted(asyncio.run(run()), 'rejected event')}.")


async def _rejections(settings: Settings, db: Path | None) -> AsyncIterator[tuple[int, RejectedEvent]]:
    if db:
        with closing(Database(db, say)) as database, database.file.reading() as connection:
            for each in history.rejections(connection):
                yield each
    else:
        from bidcredit.stream.history import read_rejections

        async for each in read_rejections(settings):
            yield each


def _show_rejection(number: int, milliseconds: int, rejection: RejectedEvent, output: Format) -> None:
    if output is Format.JSON:
        show_json(rejection)
    else:
        cut = " Its copy is cut short." if rejection.truncated else ""
        show(f"{number}  {in_new_york(milliseconds * 1000):%Y-%m-%d %H:%M:%S %Z}  {rejection}{cut}")
