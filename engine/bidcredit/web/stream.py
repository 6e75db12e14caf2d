"""Changes as server-sent events."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import suppress

from fastapi import HTTPException
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from bidcredit.errors import BidcreditError
from bidcredit.events.credit_changes import CreditChange, encode_credit_change
from bidcredit.events.messages import RequirementChange, encode

MAX_STREAMS = 100
"""Each holds a connection to Kafka."""

_PING_SECONDS = 5


class Streams:
    """Those that are open, so that they can be counted and ended."""

    def __init__(self) -> None:
        self.open = 0
        self.closing = asyncio.Event()


class ChangeStream(Response):
    """An event's ID is its customer's generation and sequence, which says nothing of others' trading."""

    media_type = "text/event-stream"

    def __init__(
        self, changes: AsyncGenerator[RequirementChange | CreditChange | None], streams: Streams
    ) -> None:
        self.status_code, self.background = 200, None
        self.init_headers({"X-Accel-Buffering": "no"})
        self._changes = changes
        self._streams = streams

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._streams.open >= MAX_STREAMS:
            raise HTTPException(
                503, f"{MAX_STREAMS} streams are open already. Close one, or subscribe in Kafka."
            )
        started = asyncio.Event()

        async def write(text: bytes) -> None:
            await send({"type": "http.response.body", "body": text, "more_body": True})

        async def relay() -> None:
            # The status waits for the first frame, so that it can be 503 if Kafka is away.
            first = await anext(self._changes)
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            started.set()
            await write(_frame(first))
            # A stream that fails later just ends. The client comes back with the last ID that it had.
            with suppress(BidcreditError):
                async for change in self._changes:
                    await write(_frame(change))

        async def ping() -> None:
            await started.wait()
            while True:
                await asyncio.sleep(_PING_SECONDS)
                await write(b": ping\n\n")

        async def until_gone() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass

        self._streams.open += 1
        tasks = [
            asyncio.create_task(each)
            for each in (relay(), ping(), until_gone(), self._streams.closing.wait())
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._streams.open -= 1
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self._changes.aclose()
        for task in done:
            task.result()
        if not started.is_set():
            raise HTTPException(503, "The server is stopping. Try again shortly.")
        await send({"type": "http.response.body", "body": b""})


def _frame(change: RequirementChange | CreditChange | None) -> bytes:
    if change is None:
        return b"event: ready\ndata: {}\n\n"
    name, data = (
        (b"credit", encode_credit_change(change))
        if isinstance(change, CreditChange)
        else (b"change", encode(change))
    )
    return b"id: %d:%d\nevent: %s\ndata: %s\n\n" % (change.generation, change.sequence, name, data)
