"""An engine for as long as a demo lasts: on Kafka and Redis if they can run here, or else on a database."""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from bidcredit.demo import on_database, on_kafka
from bidcredit.demo.engine import Engine
from bidcredit.demo.programs import KafkaNotFetched, why_no_servers
from bidcredit.demo.services import POLL_SECONDS
from bidcredit.demo.stopping import run_until_stopped
from bidcredit.errors import BidcreditError

_Result = TypeVar("_Result")


def on_throwaway_engine(
    work: Callable[[Engine], Awaitable[_Result]],
    tariff: str,
    locations: Path | None,
    say: Callable[[str], None],
) -> _Result:
    """Any servers and all files are gone when it returns, or raises KeyboardInterrupt."""
    if sys.platform == "win32":
        raise BidcreditError("The demo needs Linux or macOS. Run it under WSL.")

    async def start(stack: ExitStack, folder: Path) -> Engine:
        obstacle = why_no_servers()
        # A Ctrl-C that has ended `java -version` must not be reported as a lack of Java.
        await asyncio.sleep(POLL_SECONDS)
        if obstacle is None:
            try:
                return await on_kafka.start(stack, folder, tariff, locations, say)
            except KafkaNotFetched as error:
                obstacle = str(error)
        say(obstacle)
        return on_database.start(stack, folder, tariff, locations, say)

    async def start_and_work() -> _Result:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="bidcredit-demo-")))
            return await work(await start(stack, folder))

    return run_until_stopped(start_and_work)
