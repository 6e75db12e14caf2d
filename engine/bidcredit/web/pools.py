"""Bounds how many costly requests are under way, so that the rest of the API always has threads."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from bidcredit.web.requests import body_of

RETRY_SECONDS = 5


class Pool:
    def __init__(self, work: str, running: int = 2, waiting: int = 8, seconds: float = 20) -> None:
        """`seconds` is how long a request may wait for its turn."""
        self.admitted = 0
        self._work, self._most, self._seconds = work, running + waiting, seconds
        self._turns = asyncio.Semaphore(running)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if self.admitted >= self._most:
            raise self._busy()
        self.admitted += 1
        try:
            try:
                async with asyncio.timeout(self._seconds):
                    await self._turns.acquire()
            except TimeoutError:
                raise self._busy() from None
            try:
                yield
            finally:
                self._turns.release()
        finally:
            self.admitted -= 1

    def _busy(self) -> HTTPException:
        return HTTPException(
            503,
            f"The server is busy with other {self._work}, and did nothing with this one. "
            "Try again in a few seconds.",
            {"Retry-After": str(RETRY_SECONDS)},
        )


def new_pools() -> dict[str, Pool]:
    """Apart, so that a check never waits for an upload's prices or for a replay."""
    return {work: Pool(work) for work in ("checks", "uploads", "explanations")}


def _turn_among(work: str) -> Callable[[Request], AsyncIterator[None]]:
    async def take_turn(request: Request) -> AsyncIterator[None]:
        # First, so that a slow sender holds no place.
        await body_of(request)
        async with request.app.state.pools[work].turn():
            if await request.is_disconnected():
                raise HTTPException(400, "The request was given up.")
            yield

    return take_turn


CheckTurn = Annotated[None, Depends(_turn_among("checks"))]
UploadTurn = Annotated[None, Depends(_turn_among("uploads"))]
ExplanationTurn = Annotated[None, Depends(_turn_among("explanations"))]
