"""`bidcredit start`."""

import asyncio
import fcntl
import logging
import os
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, TextIO

import typer

from bidcredit.cli.logs import set_up_logging
from bidcredit.cli.notify import NoticesOption, notifying
from bidcredit.cli.options import Format, FormatOption, LocationsOption
from bidcredit.cli.output import say, show_json
from bidcredit.cli.price_update import FetchPricesOption, PricesUrlOption, price_keeper
from bidcredit.database import first_steps
from bidcredit.errors import BidcreditError
from bidcredit.price_updates.site import NYISO_URL
from bidcredit.sources.database import DatabaseSource
from bidcredit.sources.options import SourceOptions

_HOST = "127.0.0.1"
_OTHER_START_SECONDS = 60
_POLL_SECONDS = 0.1


def start(
    db: Annotated[
        Path, typer.Option(envvar="BIDCREDIT_DB", metavar="FILE", help="It is made if it is not there.")
    ] = Path("desk.db"),
    port: Annotated[
        int,
        typer.Option(envvar="BIDCREDIT_PORT", min=0, max=65535, help="If it is taken, a free one is used."),
    ] = 8000,
    browser: Annotated[bool, typer.Option(help="Show the page in a browser, if there is one.")] = True,
    tariff: Annotated[
        str | None,
        typer.Option(
            envvar="BIDCREDIT_TARIFF",
            metavar="EDITION",
            help="An edition, or a TOML file. Default: the desk's own, which the page lets you choose.",
        ),
    ] = None,
    locations: LocationsOption = None,
    fetch_prices: FetchPricesOption = None,
    prices_url: PricesUrlOption = NYISO_URL,
    notices: NoticesOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Open your desk in a browser. The first time, it makes the desk and leads you through the steps."""
    from bidcredit.web import server

    set_up_logging()
    logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
    db = db.resolve()

    def show_page(url: str, *, was_open: bool) -> None:
        if was_open:
            say(f"{db} is open already, in another terminal.")
        else:
            say(f"Your book is in {db}. Leave this running while you work, and press Ctrl-C to stop.")
        say(f"The desk is at {url}")
        if output is Format.JSON:
            show_json({"url": url, "db": str(db), "was_open": was_open})
            sys.stdout.flush()
        if browser and _has_a_browser():
            # Some browsers do not return until they are closed.
            opening = threading.Thread(target=webbrowser.open, args=[url], daemon=True)
            opening.start()
            opening.join(5 if was_open else 0)

    with _address_file(db) as record:
        if url := _address_of_another(record):
            show_page(url, was_open=True)
            return

        def on_ready(url: str) -> None:
            print(url, file=record, flush=True)
            show_page(url, was_open=False)

        async def run(source: DatabaseSource) -> None:
            with _listen(port) as listener:
                async with source.desk(lambda _: True) as desk:
                    prices = await asyncio.to_thread(price_keeper, source, None, prices_url, fetch_prices)
                    await server.serve(desk, listener, None, on_ready, prices)

        is_new = not (db.exists() and db.stat().st_size)
        edition = tariff or (first_steps.SUGGESTED if is_new else None)
        options = SourceOptions(db=db, creates_db=True, tariff=edition, locations=locations)
        # What is said of a new database's rules is for the page to say, where they are chosen.
        is_quiet = is_new
        with closing(DatabaseSource(db, options, lambda text: None if is_quiet else say(text))) as source:
            first_steps.begin(source.database, has_edition=tariff is not None)
            is_quiet = False
            with notifying(notices, options):
                asyncio.run(run(source))


@contextmanager
def _address_file(db: Path) -> Iterator[TextIO]:
    """Whoever serves the desk holds a lock on it, which the system lets go however that process ends."""
    if not db.parent.is_dir():
        raise BidcreditError(f"{db}: there is no such folder. Make it, or check the path.")
    try:
        record = db.with_name(f".{db.name}.address").open("a+", errors="replace")
    except OSError as error:
        raise BidcreditError(
            f"{db.parent}: {error.strerror}. Give --db a file in a folder that you may write to."
        ) from None
    with record:
        yield record


def _address_of_another(record: TextIO) -> str | None:
    """With none, this process has the lock."""
    deadline = time.monotonic() + _OTHER_START_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.flock(record, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            # One that has only just begun may not have cleared the last address yet.
            time.sleep(_POLL_SECONDS)
            record.seek(0)
            if (text := record.read()).startswith(f"http://{_HOST}:") and text.endswith("\n"):
                return text.strip()
        else:
            record.truncate(0)
            return None
    raise BidcreditError("Another `bidcredit start` has this desk, and shows no page. End it, and try again.")


def _listen(port: int) -> socket.socket:
    from bidcredit.web.server import listen

    try:
        return listen(_HOST, port, has_tokens=False)
    except BidcreditError:
        say(f"Port {port} is not free, so the desk takes another.")
        return listen(_HOST, 0, has_tokens=False)


def _has_a_browser() -> bool:
    """Without a display, Python would start one that takes over the terminal."""
    return sys.platform == "darwin" or any(map(os.environ.get, ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")))
