"""`bidcredit serve`."""

import asyncio
import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.logs import set_up_logging
from bidcredit.cli.notify import NoticesOption, notifying
from bidcredit.cli.options import DbClockOption
from bidcredit.cli.output import say
from bidcredit.cli.price_update import ArchiveOption, FetchPricesOption, PricesUrlOption, price_keeper
from bidcredit.cli.source import reads_books, report_on_log
from bidcredit.price_updates.site import NYISO_URL
from bidcredit.sources.opening import open_source
from bidcredit.sources.source import BookSource
from bidcredit.web.token_file import TokenFile


@reads_books("kafka", "redis")
def serve(
    source: BookSource,
    host: Annotated[
        str, typer.Option(envvar="BIDCREDIT_HOST", help="Any but loopback needs --tokens.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(envvar="BIDCREDIT_PORT", min=0, max=65535, help="0 picks a free one.")
    ] = 8000,
    tokens: Annotated[
        Path | None, typer.Option(envvar="BIDCREDIT_TOKENS", metavar="FILE", help="From `bidcredit token`.")
    ] = None,
    clock: DbClockOption = None,
    fetch_prices: FetchPricesOption = None,
    prices_url: PricesUrlOption = NYISO_URL,
    archive: ArchiveOption = None,
    notices: NoticesOption = None,
) -> None:
    """Serve the desk page and the HTTP API, on a database, the live engine or a replayed log."""
    from bidcredit.web import server

    source = open_source(replace(source.options, clock=clock, creates_db=not source.as_of), say)
    settings = source.options.settings
    set_up_logging(secrets=settings.secrets if settings else ())
    logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
    grants = TokenFile(tokens) if tokens else None

    async def run() -> None:
        with server.listen(host, port, has_tokens=grants is not None) as listener:
            prices = await asyncio.to_thread(price_keeper, source, archive, prices_url, fetch_prices)
            async with source.desk(lambda _: True) as desk:
                report_on_log(desk)
                with notifying(notices, source.options, archive):
                    await server.serve(
                        desk, listener, grants, lambda url: say(f"The desk is at {url}"), prices
                    )

    asyncio.run(run())
