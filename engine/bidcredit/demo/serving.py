"""The desk page on a made-up market that keeps moving."""

import asyncio
import socket
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from bidcredit.demo.engine import Engine
from bidcredit.demo.trading import Trading
from bidcredit.web.server import serve

_HISTORY_STEP = timedelta(hours=4)
_TRICKLE_SECONDS = 1.5


async def serve_market(engine: Engine, listener: socket.socket, on_ready: Callable[[str], None]) -> None:
    """Until SIGTERM or SIGINT, or until the market can no longer be fed."""
    trading = Trading(datetime.now(UTC), engine.source.rules)

    async def trickle() -> None:
        while True:
            await asyncio.sleep(_TRICKLE_SECONDS)
            await engine.feed(trading.trickle(datetime.now(UTC)), wait=False)

    async with engine.source.desk(lambda _: True) as desk:
        # Kafka keeps no order between topics, so a history fed all at once would chart as one step.
        for lines in trading.history(_HISTORY_STEP):
            await engine.feed(lines)
        serving = serve(desk, listener, None, on_ready)
        tasks = [asyncio.create_task(serving), asyncio.create_task(trickle())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        done.pop().result()
